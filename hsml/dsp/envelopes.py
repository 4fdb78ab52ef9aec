"""Envelopes of a signal. Frame k of a framed envelope is centred on k hops, so none has a delay."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from .jit import compiled_fastmath

TINY = 1e-30
_BLOCK = 1 << 20


def moving_average(values: np.ndarray, rate: float, window: float) -> np.ndarray:
    """The mean over a centred window of seconds, rounded to an odd number of samples."""
    width = min(2 * int(window * rate / 2) + 1, 2 * len(values) + 1)
    if len(values) <= _BLOCK:
        return uniform_filter1d(values, width, mode="reflect")
    # In blocks, because the filter keeps two more copies of whatever it is given.
    means = np.empty_like(values)
    for start in range(0, len(values), _BLOCK):
        first = max(0, start - width)
        part = uniform_filter1d(values[first : start + _BLOCK + width], width, mode="reflect")
        means[start : start + _BLOCK] = part[start - first :][:_BLOCK]
    return means


def running_peak(values: np.ndarray, rate: float, window: float) -> np.ndarray:
    """The greatest value within a centred window of seconds, to the nearest 10 ms."""
    step = max(1, round(rate / 100))
    peaks = np.maximum.reduceat(values, np.arange(0, len(values), step))
    width = min(2 * int(window * rate / step / 2) + 1, 2 * len(peaks) + 1)
    return np.repeat(maximum_filter1d(peaks, width), step)[: len(values)]


def frame_means(values: np.ndarray, rate: float, window: float, hop: float) -> np.ndarray:
    """The mean over a centred window, once every hop. Both are in seconds."""
    return _frame_means(values, float(hop * rate), max(1, round(window * rate)))


@compiled_fastmath
def _frame_means(values: np.ndarray, step: float, width: int) -> np.ndarray:
    means = np.empty(int((len(values) - 1) / step) + 1)
    for frame in range(len(means)):
        start = int(frame * step + 1e-6) - width // 2
        part = values[max(start, 0) : start + width]
        total = 0.0
        for i in range(len(part)):
            total += part[i]
        means[frame] = total / len(part)
    return means


def rms_envelope(signal: np.ndarray, rate: float, window: float, hop: float) -> np.ndarray:
    """The root mean square of each frame."""
    return np.sqrt(frame_means(signal * signal, rate, window, hop))


def unit_magnitude(signal: np.ndarray) -> np.ndarray:
    """The magnitude of each sample over the greatest one."""
    magnitude = np.abs(signal)
    magnitude /= max(magnitude.max(), TINY)
    return magnitude


def shannon_energy(
    signal: np.ndarray, rate: float, window: float, hop: float, order: float = 2
) -> np.ndarray:
    """-mean(|x|ⁿ log |x|ⁿ) of each frame, where x is the signal scaled to a peak of one."""
    magnitude = unit_magnitude(signal)
    power = magnitude * magnitude * magnitude if order == 3 else magnitude**order  # pow is slow
    power += TINY
    power *= np.log(power, out=magnitude)
    return -frame_means(power, rate, window, hop)
