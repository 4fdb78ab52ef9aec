"""Zero-phase filters, designed once and kept as second-order sections."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfiltfilt


def zero_phase(sections: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Filter forwards and backwards, however short the signal."""
    return sosfiltfilt(sections, signal, padlen=min(6 * len(sections) + 3, len(signal) - 1))


def butterworth(
    signal: np.ndarray,
    rate: float,
    *,
    low: float | None = None,
    high: float | None = None,
    order: int = 4,
) -> np.ndarray:
    """Keep the band from `low` to `high` hertz. An edge that is None, or past Nyquist, is open."""
    if high is not None and high >= rate / 2:
        high = None
    if not low and high is None:
        return signal
    return zero_phase(_butterworth_sections(rate, low or None, high, order), signal)


@lru_cache(maxsize=256)
def _butterworth_sections(
    rate: float, low: float | None, high: float | None, order: int
) -> np.ndarray:
    if low is None:
        return butter(order, high, "lowpass", fs=rate, output="sos")
    if high is None:
        return butter(order, low, "highpass", fs=rate, output="sos")
    return butter(order, [low, high], "bandpass", fs=rate, output="sos")
