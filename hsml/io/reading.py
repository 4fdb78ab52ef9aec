"""Turning paths into recordings."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import soundfile

from hsml.recording import Recording
from hsml.recording.audio import adopted_recording, deferred_recording
from hsml.recording.gate import as_recordings

from .digests import file_digest


def read_recording(
    path: str | os.PathLike[str],
    *,
    sample_rate: float | None = None,
    channel: int | str | None = None,
    ecg_channel: int | str | None = None,
) -> Recording:
    """Read one file now."""
    if Path(path).suffix == ".hea":
        import numpy as np

        signal, rate = soundfile.read(Path(path).with_suffix(".wav"))
        lead = np.fromfile(Path(path).with_suffix(".dat"), "<i2")
        ecg = np.where(lead == -32768, np.nan, lead / 1000)
        return adopted_recording(signal, rate, ecg=ecg, name=os.fspath(path))
    signal, rate = soundfile.read(path)
    return adopted_recording(signal, rate, name=os.fspath(path))


@dataclass(frozen=True)
class FileSource:
    """A file, and how to read it."""

    path: str
    sample_rate: float | None = None
    channel: int | str | None = None
    ecg_channel: int | str | None = None

    def read(self) -> Recording:
        return read_recording(
            self.path,
            sample_rate=self.sample_rate,
            channel=self.channel,
            ecg_channel=self.ecg_channel,
        )

    def digest(self) -> bytes:
        options = (self.sample_rate, self.channel, self.ecg_channel)
        return file_digest(self.path) + repr(options).encode()


def open_recording(
    path: str | os.PathLike[str],
    *,
    sample_rate: float | None = None,
    channel: int | str | None = None,
    ecg_channel: int | str | None = None,
    name: str | None = None,
) -> Recording:
    """Make a recording that holds only its path, and reads samples when asked."""
    source = FileSource(str(Path(path).absolute()), sample_rate, channel, ecg_channel)
    return deferred_recording(source, name or os.fspath(path))


def check_recordings(X: Any, sample_rate: float | None = None) -> list[Recording]:
    """Pass X through the gate. `sample_rate` serves bare arrays and files that state no rate."""
    return as_recordings(X, sample_rate, lambda path: open_recording(path, sample_rate=sample_rate))
