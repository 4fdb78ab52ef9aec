"""Bringing a signal to the rate and scale that a method was designed for."""

import numpy as np
import soxr

_BLOCK = 1 << 20


def condition(signal: np.ndarray, from_rate: float, to_rate: float) -> np.ndarray:
    """Return a new float64 signal at `to_rate` with zero mean and a peak magnitude of one.

    This is what makes every method blind to gain, offset and dtype. A constant signal gives
    zeros. Resampling has no delay and runs in blocks, so a long signal is not copied whole.
    """
    offset = float(signal.mean(dtype=np.float64))
    low, high = float(signal.min()), float(signal.max())
    length = max(1, round(len(signal) * to_rate / from_rate))
    if low == high:
        return np.zeros(length)
    peak = max(high - offset, offset - low)
    if from_rate == to_rate:
        result = np.subtract(signal, offset, dtype=np.float64)
        result /= peak
        return result

    stream = soxr.ResampleStream(from_rate, to_rate, 1, dtype="float64", quality="HQ")
    result = np.zeros(length)
    filled = 0
    for start in range(0, len(signal), _BLOCK):
        block = np.subtract(signal[start : start + _BLOCK], offset, dtype=np.float64)
        block /= peak
        piece = stream.resample_chunk(block, last=start + _BLOCK >= len(signal))[: length - filled]
        result[filled : filled + len(piece)] = piece
        filled += len(piece)
    result /= max(result.max(), -result.min()) or 1.0
    return result
