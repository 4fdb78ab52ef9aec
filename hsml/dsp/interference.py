"""Measures of what a recording holds instead of a heart: silence, a steady tone or a voice."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft
from scipy.ndimage import median_filter

from .resampling import condition

_LONGEST = 60  # seconds; of more, excerpts spread over the recording are measured
_EXCERPTS = 6
LIVE_BLOCK = 0.1
_LOWEST = 20  # hertz

_TONE_RATE = 16_000
_TONE_FRAME = 0.5
_TONE_HEIGHT = 4  # times the spectrum around it

_VOICE_RATE = 2000
_VOICE_FRAME, _VOICE_HOP, _VOICE_FFT = 160, 40, 256
# In samples. Every pitch of a voice has a multiple of its period here, and a thud has died away.
_VOICE_LAGS = np.arange(20, 46, 0.5)
_VOICE_LOWEST = 110  # hertz; most of S1 and S2 lies below
_PERIODIC = 0.7


def live_blocks(signal: np.ndarray, rate: float) -> np.ndarray:
    """For each tenth of a second, whether it is anything but digital silence."""
    starts = np.arange(0, len(signal), round(LIVE_BLOCK * rate))
    return np.maximum.reduceat(signal, starts) > np.minimum.reduceat(signal, starts)


def excerpts(signal: np.ndarray, rate: float) -> np.ndarray:
    """Up to a minute of the signal, without its digital silence."""
    size, blocks = round(LIVE_BLOCK * rate), np.flatnonzero(live_blocks(signal, rate))
    most = round(_LONGEST / LIVE_BLOCK / _EXCERPTS)
    kept = np.concatenate([part[:most] for part in np.array_split(blocks, _EXCERPTS)])
    return np.concatenate([signal[:1], *(signal[b * size : (b + 1) * size] for b in kept)])


def tone_share(signal: np.ndarray, rate: float) -> float:
    """The share of the audible power that lies in narrow peaks which never stop."""
    to_rate = min(rate, _TONE_RATE)
    signal = condition(signal, rate, to_rate)
    size = min(len(signal), round(_TONE_FRAME * to_rate))
    power = _spectra(signal, size, max(1, size // 2), size)
    power = power[:, np.fft.rfftfreq(size, 1 / to_rate) >= _LOWEST]
    if not power.any():
        return 0.0
    steady = np.quantile(power, 0.2, axis=0)
    peaks = steady > _TONE_HEIGHT * median_filter(power.mean(axis=0), 15, mode="mirror")
    return float(steady[peaks].sum() / power.mean(axis=0).sum())


def voiced_share(signal: np.ndarray, rate: float) -> float:
    """The share of the loudness that has a pitch, comes and goes, and lies above heart sounds."""
    signal = condition(signal, rate, _VOICE_RATE)
    if len(signal) < 2 * _VOICE_FRAME:
        return 0.0
    power = _spectra(signal, _VOICE_FRAME, _VOICE_HOP, _VOICE_FFT)
    hertz = np.fft.rfftfreq(_VOICE_FFT, 1 / _VOICE_RATE)
    whole = float(power[:, hertz > _LOWEST].sum())
    power = np.maximum(power - 3 * np.quantile(power, 0.2, axis=0), 0)  # less hum and hiss
    upper = power * (hertz > _VOICE_LOWEST)
    high, total = upper.sum(axis=1), power[:, hertz > _LOWEST].sum(axis=1)
    if total.sum() < whole / 5:  # nothing much comes and goes
        return 0.0
    periodic = (upper @ _autocorrelator()).max(axis=1) > _PERIODIC * high
    voiced = periodic[:-2] & periodic[1:-1] & periodic[2:] & (high > total / 3)[1:-1]
    loudness = np.sqrt(total[1:-1])
    return float(loudness[voiced].sum() / (loudness.sum() or 1.0))


def _spectra(signal: np.ndarray, size: int, hop: int, n_fft: int) -> np.ndarray:
    frames = sliding_window_view(signal.astype(np.float32), size)[::hop]
    return np.abs(rfft(frames * np.hanning(size).astype(np.float32), n_fft)) ** 2


@cache
def _autocorrelator() -> np.ndarray:
    """From a frame's power spectrum to its autocorrelation, with the window's own divided out."""
    window = np.hanning(_VOICE_FRAME)
    own = np.correlate(window, window, "full")[_VOICE_FRAME - 1 :]
    waves = np.cos(2 * np.pi * np.outer(np.fft.rfftfreq(_VOICE_FFT), _VOICE_LAGS))
    return waves / np.interp(_VOICE_LAGS, np.arange(_VOICE_FRAME), own / own[0])
