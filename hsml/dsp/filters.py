"""Zero-phase filters, designed once and kept as second-order sections."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi


def zero_phase(sections: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Filter forwards and backwards, however short the signal.

    This is `sosfiltfilt`, without solving for the initial state anew on every call.
    """
    state = _steady_state(np.asarray(sections, dtype=np.float64).tobytes())
    pad = min(6 * len(sections) + 3, len(signal) - 1)
    head, tail = 2 * signal[0] - signal[pad:0:-1], 2 * signal[-1] - signal[-2 : -pad - 2 : -1]
    result = np.concatenate([head, signal, tail])
    for _ in range(2):
        result = sosfilt(sections, result, zi=state * result[0])[0][::-1]
    return result[pad : pad + len(signal)]


@lru_cache(maxsize=256)
def _steady_state(sections: bytes) -> np.ndarray:
    return sosfilt_zi(np.frombuffer(sections).reshape(-1, 6))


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
