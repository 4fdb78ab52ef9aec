"""Recognising a data set's layout."""

import os
from pathlib import Path

from .circor import load_circor
from .dataset import Dataset
from .physionet import is_physionet, load_physionet


def load_dataset(
    path: str | os.PathLike[str],
    *,
    target: str | None = None,
    sample_rate: float | None = None,
    channel: int | str | None = None,
    ecg_channel: int | str | None = None,
) -> Dataset:
    """Load labelled recordings."""
    folder = Path(path)
    return (
        load_physionet(folder) if is_physionet(folder) else load_circor(folder, target or "murmur")
    )
