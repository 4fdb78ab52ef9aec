"""The envelope, candidate peaks and two peak ratios of Guven and Uysal (2023)."""

import numpy as np

from .envelopes import rms_envelope
from .filters import butterworth
from .peaks import local_maxima
from .resampling import condition

ENVELOPE_RATE = 200.0


def amplitude_envelope(
    signal: np.ndarray,
    sample_rate: float,
    *,
    working_rate: float = 2000.0,
    low_cutoff: float | None = None,
    high_cutoff: float = 200.0,
    window: float = 0.03,
) -> np.ndarray:
    """The running RMS of a raw signal once low-passed, at ENVELOPE_RATE, with a peak of one."""
    samples = condition(signal, sample_rate, working_rate)
    samples = butterworth(samples, working_rate, low=low_cutoff, high=high_cutoff)
    envelope = rms_envelope(samples, working_rate, window, 1 / ENVELOPE_RATE)
    return envelope / (envelope.max() or 1.0)


def candidate_peaks(envelope: np.ndarray, threshold: float = 0.3) -> np.ndarray:
    """The index of each local maximum above a share of the greatest value."""
    return local_maxima(envelope, threshold * envelope.max())


def peak_ratios(
    envelope: np.ndarray, candidates: np.ndarray, sounds: np.ndarray
) -> dict[str, float]:
    """Features 5 and 6 of Table 2: the kept peaks' number and mean height over the candidates'.

    `candidates` and `sounds` index the envelope. What cannot be measured is NaN.
    """
    count = amplitude = float("nan")
    if len(candidates):
        count = len(sounds) / len(candidates)
        if len(sounds):
            amplitude = float(envelope[sounds].mean() / envelope[candidates].mean())
    return {"peak_count_ratio": count, "peak_amplitude_ratio": amplitude}
