"""Bands of the discrete wavelet transform, rebuilt at the signal's own rate and timing."""

from collections.abc import Collection

import numpy as np
import pywt


def details(signal: np.ndarray, wavelet: str, levels: Collection[int]) -> np.ndarray:
    """The sum of the details at these levels. Level j holds rate / 2ʲ⁺¹ to rate / 2ʲ hertz."""
    return _rebuilt(signal, wavelet, max(levels), levels)


def approximation(signal: np.ndarray, wavelet: str, level: int) -> np.ndarray:
    """The approximation at this level: what lies under rate / 2ʲ⁺¹ hertz."""
    return _rebuilt(signal, wavelet, level, ())


def _rebuilt(signal: np.ndarray, name: str, depth: int, kept: Collection[int]) -> np.ndarray:
    """Keep the given details or, with none, the approximation. No unused half is computed."""
    wavelet = pywt.Wavelet(name)
    lengths, detail = {}, {}
    coarse = signal
    for level in range(1, depth + 1):
        lengths[level] = len(coarse)
        if level in kept:
            detail[level] = pywt.downcoef("d", coarse, wavelet)
        coarse = pywt.downcoef("a", coarse, wavelet)
    if kept:
        coarse = np.zeros_like(coarse)
    for level in range(depth, 0, -1):
        span = slice(wavelet.rec_len - 2, wavelet.rec_len - 2 + lengths[level])
        coarse = pywt.upcoef("a", coarse, wavelet)[span]
        if level in kept:
            coarse += pywt.upcoef("d", detail[level], wavelet)[span]
    return coarse
