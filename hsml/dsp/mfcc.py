"""Mel-frequency cepstral coefficients, on python_speech_features' filter bank."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct, rfft

_QUIETEST = 1e-13  # below the noise of 16-bit samples, so it only bounds digital silence


def mean_mfcc(
    fragments: np.ndarray,
    rate: float,
    *,
    frame: int,
    step: int,
    n_filters: int,
    n_coefficients: int,
    highest: float,
) -> np.ndarray:
    """Average the MFCC of each row's Hann frames, with no pre-emphasis and no lifter.

    `frame` and `step` are in samples. The result has shape (n_fragments, n_coefficients).
    """
    n_fft, window, bank = mel_design(rate, frame, n_filters, highest)
    frames = sliding_window_view(fragments.astype(np.float32, copy=False), frame, axis=1)[:, ::step]
    spectra = rfft(frames * window, n_fft)[..., : len(bank)]
    energies = (spectra.real**2 + spectra.imag**2) @ bank
    logs = np.log(np.maximum(energies, np.float32(_QUIETEST))).mean(axis=1, dtype=np.float64)
    return dct(logs, norm="ortho")[:, :n_coefficients]  # linear, so it may follow the mean


@lru_cache(maxsize=32)
def mel_design(
    rate: float, frame: int, n_filters: int, highest: float
) -> tuple[int, np.ndarray, np.ndarray]:
    """Return the FFT length, the window, and the bank with a column for each filter.

    The FFT is never shorter than a frame, nor so coarse that two filters start on one bin.
    """
    from python_speech_features import get_filterbanks, hz2mel, mel2hz

    narrowest = mel2hz(hz2mel(highest) / (n_filters + 1))
    n_fft = 2 ** int(np.ceil(np.log2(max(frame, rate / narrowest))))
    bank = get_filterbanks(n_filters, n_fft, rate, 0, highest).T / n_fft
    used = np.flatnonzero(bank.any(axis=1))[-1] + 1
    return n_fft, np.hanning(frame).astype(np.float32), bank[:used].astype(np.float32, order="C")
