"""Finding the recordings in folders."""

import os
import warnings
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from statistics import median

from .arrays import ARRAY_SUFFIXES
from .audio import AUDIO_SUFFIXES
from .signal_tables import cell_value, first_rows
from .tables import TABLE_SUFFIXES, Row, is_blank

LABEL_TABLE_NAMES = ("labels", "manifest", "metadata", "reference")
_FEWEST_ROWS = 15
_LONG_ROW = 1000  # cells: more than any table of features has


def find_recordings(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Replace each folder by the recordings under it, sorted. Other paths pass as they are.

    Hidden files are passed over, and so is what accompanies a recording: its header, its
    annotation, a table of labels. A WFDB record is listed once.
    """
    found = []
    for path in map(Path, paths):
        found += recordings_among(files_under(path)) if path.is_dir() else [path]
    return found


def is_hidden(name: str) -> bool:
    """Whether a file or a folder is one that the system or an editor keeps for itself."""
    return name.startswith((".", "~$")) or name in {"__MACOSX", "__pycache__"}


def files_under(folder: Path) -> list[Path]:
    """Every file that is not hidden, sorted. Links are followed, but never round a loop."""

    def walk(here: Path, above: frozenset[Path]) -> Iterator[Path]:
        if (real := here.resolve()) in above:
            return
        try:
            entries = sorted(os.scandir(here), key=lambda entry: entry.name)
        except OSError as error:
            warnings.warn(f"{here}: cannot be searched ({error.strerror})", stacklevel=2)
            return
        for entry in entries:
            if is_hidden(entry.name):
                continue
            if os.path.isdir(entry) if entry.is_symlink() else entry.is_dir():  # noqa: PTH112
                yield from walk(here / entry.name, above | {real})
            else:
                yield here / entry.name

    return list(walk(folder, frozenset()))


def recordings_among(files: list[Path]) -> list[Path]:
    """The files that are recordings, and not their companions."""
    parts = [(file, *os.path.splitext(str(file).lower())) for file in files]  # noqa: PTH122
    audio = {stem for _, stem, suffix in parts if suffix in AUDIO_SUFFIXES}
    taken = audio | {stem for _, stem, suffix in parts if suffix == ".hea"}

    def is_recording(file: Path, stem: str, suffix: str) -> bool:
        if suffix in AUDIO_SUFFIXES:
            return True
        if suffix == ".hea":
            return stem not in audio
        if stem in taken or file.stem.lower() in LABEL_TABLE_NAMES:
            return False
        if suffix in ARRAY_SUFFIXES:
            return "_stateans" not in file.name.lower()
        return (suffix in TABLE_SUFFIXES or suffix == ".dat") and _holds_samples(str(file))

    return [part[0] for part in parts if is_recording(*part)]


def _holds_samples(path: str) -> bool:
    """Whether a table is mostly numbers, and not a list of files or an annotation."""
    try:
        rows = first_rows(path)
    except (OSError, ValueError):
        return False
    if any(len(row.cells) > _LONG_ROW and cell_value(row.cells[1]) is not None for row in rows):
        return True
    rows = rows[:-1]
    if len(rows) < _FEWEST_ROWS or _are_spans(rows):
        return False
    numeric = []
    for index in range(3):
        cells = [row.cell(index) for row in rows]
        words = {cell for cell in cells if not is_blank(cell) and cell_value(cell) is None}
        numeric.append(2 * sum(cell_value(cell) is not None for cell in cells) > len(rows))
        is_tag = len(words) < 2 and "." not in "".join(words)  # a logger's, and no file's name
        if not (numeric[-1] or is_tag):
            return False
    return any(numeric)


def _are_spans(rows: list[Row]) -> bool:
    """Whether rows are a start, an end and a state, and further apart than samples are."""
    starts = []
    for row in rows:
        start, end, state = (cell_value(row.cell(index)) for index in range(3))
        is_state = len(row.cells) == 3 and row.cells[2] and state in (None, *range(5))
        if is_state and start is not None and end is not None and 0 <= end - start < 60:
            starts.append(start)
    return len(starts) >= 0.9 * len(rows) and median(b - a for a, b in pairwise(starts)) > 0.005
