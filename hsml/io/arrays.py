"""MATLAB and NumPy files. Nothing in them is ever unpickled."""

import zipfile
from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from hsml.recording.audio import MAX_SAMPLES

from .channels import MOST_CHANNELS, Contents, Request
from .columns import Column, from_columns, is_rate_name

ARRAY_SUFFIXES = frozenset({".mat", ".npy", ".npz"})
_LARGEST_UNPACKED = 8 * MAX_SAMPLES
_SHORTEST_SIGNAL = 64  # a vector shorter than this, beside a longer one, is a setting


def read_arrays(request: Request) -> Contents:
    """Read the variables of a file, and find the sound and its rate among them."""
    is_mat = request.path.lower().endswith(".mat")
    try:
        variables = list(_flattened("", (_load_mat if is_mat else _load_numpy)(request.path)))
    except _RefusedError as error:
        raise request.error(str(error)) from None
    except PermissionError:
        raise
    except Exception as error:  # SciPy, NumPy and h5py raise many kinds for a damaged file
        kind = "MAT" if is_mat else "NumPy"
        raise request.error(f"not a {kind} file of plain numbers, or a damaged one") from error

    scalars = {name: float(array.flat[0]) for name, array in variables if array.size == 1}
    rates = [value for name, value in scalars.items() if is_rate_name(name) or name == "rate"]
    shortest = max(2, min(_SHORTEST_SIGNAL, max((v.size for _, v in variables), default=0)))
    columns: list[Column] = []
    for name, array in variables:
        if array.size < shortest:
            continue
        table = np.squeeze(array)
        if table.ndim == 1:
            columns.append((name, table))
        elif table.ndim == 2 and min(table.shape) <= MOST_CHANNELS:
            rows = table if table.shape[0] < table.shape[1] else table.T
            columns += [(name and f"{name}[{index}]", row) for index, row in enumerate(rows)]
    if not columns:
        shapes = ", ".join(f"{name} {array.shape}".strip() for name, array in variables[:8])
        raise request.error(f"holds no single recording (its arrays: {shapes or 'none'})")
    return from_columns(request, columns, rates)


class _RefusedError(Exception):
    """A file is sound, but will not be read."""


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise _RefusedError(f"too large; the limit is {MAX_SAMPLES:,} samples, so split it")


def _load_numpy(path: str) -> Any:
    with Path(path).open("rb") as file:
        if file.read(2) == b"PK":
            sizes = (member.file_size for member in zipfile.ZipFile(file).infolist())
            _check_size(sum(sizes), _LARGEST_UNPACKED)
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                return dict(archive)
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    _check_size(max(array.shape, default=0), MAX_SAMPLES)
    return array


def _load_mat(path: str) -> Mapping[str, Any]:
    from scipy.io import loadmat, matlab, whosmat

    _check_size(Path(path).stat().st_size, _LARGEST_UNPACKED)
    with Path(path).open("rb") as file:
        if matlab.matfile_version(file)[0] == 2:
            return _load_hdf5(path)
        _check_size(sum(prod(shape) for _, shape, _ in whosmat(file)), MAX_SAMPLES)
        return loadmat(file, simplify_cells=True)


def _load_hdf5(path: str) -> dict[str, np.ndarray]:
    try:
        import h5py
    except ImportError:
        raise _RefusedError(
            "a MAT file of version 7.3 needs h5py: run pip install h5py, or save it with -v7"
        ) from None
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        stored = {
            name.replace("/", "."): item
            for name in names
            if isinstance(item := file[name], h5py.Dataset)
            and not (name.startswith("#") or item.external or item.is_virtual)
            and item.attrs.get("MATLAB_class") not in (b"char", b"logical")
        }
        _check_size(sum(item.size for item in stored.values()), MAX_SAMPLES)
        return {name: item[()] for name, item in stored.items()}


def _flattened(name: str, value: Any) -> Iterator[Column]:
    """Every array of real numbers, with those inside a struct named as `outer.inner`."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _flattened(f"{name}.{key}" if name else key, item)
    elif isinstance(value, np.ndarray | np.number | int | float):
        array = np.asarray(value)
        if array.dtype.kind in "fiu":
            yield name, array
