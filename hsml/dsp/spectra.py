"""Band-pass filtering in the frequency domain, and the two envelopes of Thalmayer et al. (2020)."""

from math import gcd

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

_HILBERT_RATE = 1000  # hertz, at the least
_PADDING = 0.25  # seconds; keeps the filter's ringing at one end from wrapping round to the other
_STOPBAND = 1e-4


def _band_spectrum(
    signal: np.ndarray, rate: float, band: tuple[float, float], orders: tuple[int, int], step: int
) -> tuple[np.ndarray, int]:
    """The spectrum after Butterworth high- and low-pass filters, applied with no phase shift.

    Bins past the last that the low-pass lets through are left out. Also returns the length of the
    transform, a multiple of `step`.
    """
    size = step * fft.next_fast_len(int(len(signal) + _PADDING * rate) // step + 1, real=True)
    low, high = np.tan(np.pi * np.array(band) / rate)
    last = np.arctan(high * _STOPBAND ** (-1 / orders[1])) / np.pi
    spectrum = fft.rfft(signal.astype(np.float32), size)[: int(last * size) + 1]
    warped = np.tan(np.arange(1, len(spectrum), dtype=np.float32) * np.float32(np.pi / size))
    with np.errstate(over="ignore"):
        high_pass = 1 + (float(low) / warped) ** (2 * orders[0])
        spectrum[1:] /= np.sqrt(high_pass * (1 + (warped / float(high)) ** (2 * orders[1])))
    spectrum[0] = 0
    return spectrum, size


def hilbert_envelope(
    signal: np.ndarray, rate: float, band: tuple[float, float], orders: tuple[int, int]
) -> tuple[np.ndarray, float]:
    """The magnitude of the band's analytic signal (Eq. 2) about every millisecond, and its rate."""
    step = max(1, int(rate / max(_HILBERT_RATE, 2 * band[1])))
    spectrum, size = _band_spectrum(signal, rate, band, orders, step)
    analytic = fft.ifft(spectrum, size // step)[: -(-len(signal) // step)]
    return np.abs(analytic).astype(np.float64) * (2 / step), rate / step


def stft_envelope(
    signal: np.ndarray,
    rate: float,
    band: tuple[float, float],
    orders: tuple[int, int],
    window: float,
    overlap: float,
) -> tuple[np.ndarray, float]:
    """The greatest power in each Hamming-windowed frame of the band (Eq. 4), and the frame rate."""
    width = max(2, round(window * rate))
    hop = max(1, round(width * (1 - overlap)))
    # The band is narrow, so every step-th sample and the few lowest bins hold all of it.
    step = gcd(width, hop)
    while step > 1 and (width % step or hop % step or rate / step < 4 * band[1]):
        step -= 1
    spectrum, size = _band_spectrum(signal, rate, band, orders, step)
    filtered = fft.irfft(spectrum, size // step)[: -(-len(signal) // step)]
    taps = width // step
    bins = np.arange(min(len(spectrum) * width // size, taps // 2) + 1)
    phases = 2 * np.pi * np.outer(bins, np.arange(taps)) / taps
    taper = np.hamming(taps + 1)[:-1]
    basis = (np.vstack([np.cos(phases), np.sin(phases)]) * taper).astype(np.float32)
    padded = np.pad(filtered, (taps // 2, (taps - 1) // 2))
    parts = basis @ np.ascontiguousarray(sliding_window_view(padded, taps)[:: hop // step].T)
    parts *= parts
    return (parts[: len(bins)] + parts[len(bins) :]).max(axis=0).astype(np.float64), rate / hop
