"""Recognising a data set's layout."""

import os
from pathlib import Path

from hsml.io.audio import AUDIO_SUFFIXES
from hsml.io.channels import Request
from hsml.io.finding import is_hidden

from .circor import circor_entries, circor_folder
from .dataset import Dataset
from .duplicates import merge_identical
from .entries import Entry, build_dataset
from .folders import folder_entries
from .manifests import find_manifest, manifest_entries
from .physionet import physionet_entries, physionet_parts


def load_dataset(
    path: str | os.PathLike[str],
    *,
    target: str | None = None,
    sample_rate: float | None = None,
    channel: int | str | None = None,
    ecg_channel: int | str | None = None,
) -> Dataset:
    """Load labelled recordings, recognising their layout.

    Samples and reference timings stay on disk until they are used.

    Parameters
    ----------
    path : str or path
        PhysioNet 2016 or one of its training-x folders; CirCor; a folder that holds a folder for
        each class; or a manifest (CSV or xlsx) with the columns file and label, and perhaps
        subject and source, or the folder that holds it.
    target : str, default=None
        What to take as the label. For CirCor, "murmur" (the default, which leaves out patients
        whose murmur is unknown) or "outcome". For a manifest, the name of a column.
    sample_rate : float, default=None
        The rate of the files that state none.
    channel, ecg_channel : int or str, default=None
        Which channel is the sound and which an ECG, as for `read_recording`.

    Returns
    -------
    Dataset
        Labels given as normal/abnormal, -1/1 or 0/1 are 0 and 1. Others stay as they are.

    Warns
    -----
    UserWarning
        If people cannot be told apart, if two files hold the same sound, and for whatever is left
        out: a missing file, a blank label, rows that conflict.

    Examples
    --------
    >>> data = load_dataset("physionet2016")  # doctest: +SKIP
    >>> data[data.sources == "a"].recordings[0].load()  # doctest: +SKIP
    Recording('a0001', 35.7 s at 2000 Hz, with ECG)
    """
    request = Request(os.fspath(path), sample_rate, channel, ecg_channel)
    return build_dataset(request, _entries(request, Path(path).expanduser(), target))


def _entries(request: Request, path: Path, target: str | None) -> list[Entry]:
    if not path.exists():
        raise FileNotFoundError(f"{request.path}: no such file or folder")
    if path.suffix.lower() in {*AUDIO_SUFFIXES, ".hea", ".mat", ".npy"} and path.is_file():
        raise request.error("is one recording; a data set is a folder, or a table of labels")
    if path.suffix.lower() in {".zip", ".gz", ".tar", ".7z"} and path.is_file():
        raise request.error("is an archive; unpack it, and give the folder")
    is_index = path.name == "REFERENCE.csv" or path.match("training_data*.csv")
    folder = path if path.is_dir() else path.parent if is_index else None

    if folder and (parts := physionet_parts(folder)):
        _refuse_target(request, target)
        return physionet_entries(folder, parts)
    if folder and (recordings := circor_folder(folder)):
        return circor_entries(recordings, target)
    if table := (find_manifest(path, target) if path.is_dir() else path):
        return merge_identical(request, manifest_entries(table, target))
    _refuse_data_sets(request, path)
    _refuse_target(request, target)
    return merge_identical(request, folder_entries(request, path))


def _refuse_data_sets(request: Request, folder: Path) -> None:
    """Refuse the folder above a public set, where the sets' names would be taken for classes."""
    inner = sorted(x for x in folder.iterdir() if x.is_dir() and not is_hidden(x.name))
    if sets := [x for x in inner if physionet_parts(x) or any(x.glob("training_data*.csv"))]:
        raise request.error(f"holds whole data sets, not classes; give one, such as {sets[0]}")


def _refuse_target(request: Request, target: str | None) -> None:
    if target is not None:
        raise request.error(f"has only one set of labels, so target={target!r} does not apply")
