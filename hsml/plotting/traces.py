"""The arrays behind pictures of a recording, at a size that does not grow with its length."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from hsml.dsp.filters import butterworth
from hsml.dsp.resampling import condition
from hsml.io.reading import check_recordings
from hsml.recording import Recording, Segmentation

RATE = 2000
HIGHEST = 800  # hertz; hearts and their murmurs have little above it
_LOWEST = 20
_NARROWEST_SOUND = 0.03  # seconds drawn for a sound that has only a peak
_FRAME = 96  # samples in a spectrogram's window: 48 ms
_FFT = 256


@dataclass(frozen=True)
class Excerpt:
    """A stretch of a recording at `RATE`, without drift and with a usual peak near one."""

    signal: np.ndarray
    start: float
    end: float


def loaded(recording: Any) -> Recording:
    """Return a Recording or a path as a Recording in memory."""
    return check_recordings([recording])[0].load()


def timings_for(recording: Recording, segmentation: Segmentation | None) -> Segmentation | None:
    """Return the given segmentation, or else the one that the recording carries."""
    return recording.segmentation if segmentation is None else segmentation


def cut(recording: Recording, values: np.ndarray, start: float, end: float) -> np.ndarray:
    """Return the samples from `start` to `end` seconds; at least one."""
    first = min(round(start * recording.sample_rate), len(values) - 1)
    return values[first : max(first + 1, round(end * recording.sample_rate))]


def excerpt(recording: Recording, start: float = 0, end: float | None = None) -> Excerpt:
    """Prepare a stretch for drawing. A knock on the stethoscope does not flatten the rest."""
    stop = recording.duration if end is None else min(end, recording.duration)
    if not 0 <= start < stop:
        raise ValueError(
            f"{recording.name or 'The recording'} lasts {recording.duration:g} s, so there is "
            f"nothing to draw from start={start} to end={end}"
        )
    signal = condition(cut(recording, recording.signal, start, stop), recording.sample_rate, RATE)
    signal = butterworth(signal, RATE, low=_LOWEST, order=2)
    return Excerpt(signal / usual_peak(signal, RATE), start, stop)


def usual_peak(signal: np.ndarray, rate: int) -> float:
    """The greatest magnitude, or if that is a rare one, a little over most seconds' greatest."""
    peaks = np.maximum.reduceat(np.abs(signal), np.arange(0, len(signal), rate))
    peak = float(peaks.max())
    sounding = peaks[peaks > 1e-3 * peak]  # not the stretches of digital silence
    return min(peak, 1.5 * float(np.quantile(sounding, 0.7))) if peak else 1.0


def outline(
    values: np.ndarray, start: float, end: float, columns: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return times and values of a line that looks the same when `columns` pixels wide."""
    step = (end - start) / len(values)
    if len(values) <= 2 * columns:
        return start + step * np.arange(len(values)), values
    edges = np.linspace(0, len(values), columns, endpoint=False).astype(np.intp)
    extremes = np.column_stack([np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)])
    extremes[1::2] = extremes[1::2, ::-1]
    return np.repeat(start + step * (edges + len(values) / columns / 2), 2), extremes.ravel()


def envelope(signal: np.ndarray) -> np.ndarray:
    """The amplitude over 20 ms, on the scale of the signal."""
    return np.sqrt(2 * uniform_filter1d(signal * signal, RATE // 50).clip(min=0))


def spectra(signal: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies up to `HIGHEST`, and the power around each time in the last axis."""
    centres = np.rint(times * RATE).astype(np.intp)
    indices = (centres[..., None] + np.arange(_FRAME) - _FRAME // 2).clip(0, len(signal) - 1)
    frequencies = np.fft.rfftfreq(_FFT, 1 / RATE)
    shown = frequencies <= HIGHEST
    power = np.abs(np.fft.rfft(signal[indices] * np.hanning(_FRAME), _FFT)[..., shown]) ** 2
    return frequencies[shown], power


def decibels(power: np.ndarray, loudest: float | None = None) -> np.ndarray:
    """Express power against its greatest value, or against `loudest`."""
    reference = power.max() if loudest is None else loudest
    return 10 * np.log10(np.maximum(power / (reference or 1.0), 1e-10))


def state_spans(found: Segmentation, start: float, end: float) -> dict[str, np.ndarray]:
    """The (start, end) rows of each state that show between two times; intervals first."""
    spans = {
        "systole": found.systole_bounds,
        "diastole": found.diastole_bounds,
        "S1": _widened(found.s1_bounds),
        "S2": _widened(found.s2_bounds),
    }
    return {
        state: rows[(rows[:, 1] > start) & (rows[:, 0] < end)].clip(start, end)
        for state, rows in spans.items()
    }


def _widened(bounds: np.ndarray) -> np.ndarray:
    lacking = (_NARROWEST_SOUND - np.diff(bounds, axis=1)).clip(min=0)
    return bounds + lacking * [-0.5, 0.5]
