"""Band-pass filtering in the frequency domain, and the two envelopes of Thalmayer et al. (2020)."""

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
    spectrum, size = _band_spectrum(signal, rate, band, orders, 1)
    width = max(2, round(window * rate))
    hop = max(1, round(width * (1 - overlap)))
    filtered = np.pad(fft.irfft(spectrum, size)[: len(signal)], (width // 2, (width - 1) // 2))
    # Only the few bins under the stop band can hold the maximum, so they alone are computed.
    bins = np.arange(len(spectrum) * width // size + 1)
    phases = 2 * np.pi * np.outer(bins, np.arange(width)) / width
    basis = (np.vstack([np.cos(phases), np.sin(phases)]) * np.hamming(width)).astype(np.float32)
    frames = sliding_window_view(filtered, width)[::hop]
    parts = np.square(basis @ np.ascontiguousarray(frames).T)
    return (parts[: len(bins)] + parts[len(bins) :]).max(axis=0).astype(np.float64), rate / hop
