"""Running one function over many rows, on whatever joblib backend is active."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from hsml._progress import tracked

T = TypeVar("T")
R = TypeVar("R")

_LARGEST_BATCH = 64
_BATCHES_PER_WORKER = 8


def map_rows(
    function: Callable[[T], R], rows: Sequence[T], *, n_jobs: int | None, label: str
) -> Iterator[R]:
    """Yield `function(row)` in order. Rows travel in batches, as one takes only milliseconds."""
    workers = effective_n_jobs(n_jobs) if len(rows) > 1 else 1
    results: Iterator[R]
    if workers == 1:
        results = map(function, rows)
    else:
        size = min(_LARGEST_BATCH, max(1, len(rows) // (workers * _BATCHES_PER_WORKER)))
        parallel = Parallel(n_jobs=n_jobs, return_as="generator", batch_size=1, max_nbytes=None)
        batches = (rows[start : start + size] for start in range(0, len(rows), size))
        results = chain.from_iterable(parallel(delayed(_run)(function, b) for b in batches))
    return iter(tracked(results, label, len(rows)))


def _run(function: Callable[[T], R], batch: Sequence[T]) -> list[R]:
    return [function(row) for row in batch]
