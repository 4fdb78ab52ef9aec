"""Synthetic sound with no heart in it: noise, hum, voices, knocks and rubbing.

Training mixes it into recordings, and also shows it alone as the state in which no heart is heard.
"""

import numpy as np

from .frontend import RATE, band_energies

_SAMPLES = 16384  # in one clip; about 8 s
_TIME = np.arange(_SAMPLES) / RATE
_HERTZ = np.fft.rfftfreq(_SAMPLES, 1 / RATE)


def distractor_energies(rng: np.random.Generator, n_clips: int) -> np.ndarray:
    """Band energies of clips of every kind; shape (n_clips, n_frames, N_BANDS)."""
    kinds = (_noise, _hum, _voice, _knocks, _swelling_noise, _voice, _rubbing, _noise, _voice)
    clips = []
    for index in range(n_clips):
        sound = _unit(kinds[index % len(kinds)](rng))
        if rng.random() < 0.8:
            bed = _hum(rng) if rng.random() < 0.15 else _noise(rng)
            sound += _unit(bed) * 10 ** rng.uniform(-3, -0.3)
        clips.append(band_energies(_unit(sound)))
    return np.stack(clips)


def _noise(rng: np.random.Generator) -> np.ndarray:
    return _coloured(rng, rng.standard_normal(_SAMPLES))


def _hum(rng: np.random.Generator) -> np.ndarray:
    pitch = rng.choice([50, 60, rng.uniform(20, 500)]) + rng.normal(0, 0.1) * rng.integers(2)
    orders = np.arange(1, rng.choice([2, 4, 12]))[:, None]
    gains = rng.lognormal(0, 1, orders.shape) / orders
    phases = 2 * np.pi * (pitch * orders * _TIME + rng.random(orders.shape))
    return (gains * np.sin(phases.astype(np.float32))).sum(axis=0)


def _voice(rng: np.random.Generator) -> np.ndarray:
    """A gliding harmonic tone, shaped into speech or into the bursts of crying and babble."""
    pitch = np.exp(rng.uniform(np.log(70), np.log(380)) + 0.08 * _drift(rng, rng.uniform(1, 6)))
    phase = (2 * np.pi * np.cumsum(pitch) / RATE).astype(np.float32)
    voicing, breath, formant = _phones(rng)
    style = rng.random()
    if style < 0.1:
        pace = rng.uniform(2, 6) * (_TIME + rng.uniform(0, 0.05) * _drift(rng, 2))
        voicing = (np.sin(2 * np.pi * pace) + rng.uniform(0, 1)).clip(0) ** rng.uniform(0.5, 2)
    elif style < 0.3:
        voicing = _bursts(rng, rng.uniform(0.12, 0.5), rng.uniform(0.03, 0.25))
    width, tilt = rng.uniform(50, 400), rng.uniform(0, 1.5)
    sound = np.zeros(_SAMPLES)
    for order in range(1, int(900 / pitch.mean()) + 1):
        resonance = 1 / np.hypot(1, (order * pitch - formant) / width)
        sound += np.sin(order * phase) * resonance / order**tilt
    # Real voicing is a little rough, and pushes air, which thumps as it starts and stops.
    sound = _unit(sound) + _unit(_noise(rng)) * 10 ** rng.uniform(-3, -0.7)
    sound += 10 ** rng.uniform(-2.5, 0)
    return sound * voicing + breath * _unit(_noise(rng)) * 10 ** rng.uniform(-2.5, -0.5)


def _phones(rng: np.random.Generator) -> np.ndarray:
    """Voicing, breath and first formant at each sample of a run of syllables."""
    tempo, gap, gap_chance = rng.uniform(0.6, 1.5), rng.uniform(0.05, 0.4), rng.choice([0.1, 0.6])
    phones = []  # seconds, voicing, breath, formant
    for _ in range(100):
        for _ in range(rng.integers(3)):
            nasal, fricative, stop = (rng.uniform(0.2, 0.8), 0), (0, 1), (0, 0)
            phones.append((0.065 * tempo, *(nasal, fricative, stop)[rng.integers(3)], 250))
        phones.append((0.12 * tempo, rng.lognormal(0, 0.3), 0, rng.uniform(280, 800)))
        if rng.random() < gap_chance:
            phones.append((gap, 0, 0, 500))
    table = np.array(phones)
    lengths = table[:, 0] * rng.lognormal(0, 0.3, len(table))
    ramps = np.minimum(rng.uniform(0.003, 0.025), lengths / 3)
    knots = (np.cumsum(lengths) - [lengths - ramps, ramps]).T.ravel()
    return np.array([np.interp(_TIME, knots, values.repeat(2)) for values in table.T[1:]])


def _knocks(rng: np.random.Generator) -> np.ndarray:
    """Clicks and thumps at random times."""
    envelope = np.zeros(_SAMPLES)
    for start in rng.integers(0, _SAMPLES, rng.integers(1, 14)):
        decay = np.exp(-_TIME[: min(600, _SAMPLES - start)] / 10 ** rng.uniform(-3, -1.3))
        envelope[start : start + len(decay)] += rng.lognormal(0, 0.8) * decay
    return _coloured(rng, envelope * rng.standard_normal(_SAMPLES))


def _swelling_noise(rng: np.random.Generator) -> np.ndarray:
    """Like breathing, wind or traffic."""
    return _noise(rng) * np.exp(rng.uniform(0.3, 1.2) * _drift(rng, rng.uniform(0.5, 5)))


def _rubbing(rng: np.random.Generator) -> np.ndarray:
    return _noise(rng) * _bursts(rng, rng.uniform(0.15, 0.8), rng.uniform(0.1, 1.5))


def _bursts(rng: np.random.Generator, length: float, pause: float) -> np.ndarray:
    """An envelope of bursts and pauses that last about so many seconds."""
    envelope = np.zeros(2 * _SAMPLES)
    start, roundness = int(rng.uniform(0, pause) * RATE), rng.uniform(0.2, 1)
    while start < _SAMPLES:
        size = min(_SAMPLES, int(length * rng.lognormal(0, 0.4) * RATE))
        envelope[start : start + size] = np.hanning(size) ** roundness * rng.lognormal(0, 0.4)
        start += size + int(rng.exponential(pause) * RATE)
    return envelope[:_SAMPLES]


def _drift(rng: np.random.Generator, pace: float) -> np.ndarray:
    """A random curve of about unit spread that turns `pace` times a second."""
    knots = rng.standard_normal(int(_TIME[-1] * pace) + 2)
    return np.interp(_TIME * pace, np.arange(len(knots)), knots)


def _coloured(rng: np.random.Generator, sound: np.ndarray) -> np.ndarray:
    gain = np.maximum(_HERTZ, 10) ** rng.choice([0, -0.5, -1, rng.uniform(-2, 0.5)])
    if rng.random() < 0.3:
        gain /= 1 + (_HERTZ / rng.uniform(60, 600)) ** 4
    return np.fft.irfft(np.fft.rfft(sound) * gain)


def _unit(sound: np.ndarray) -> np.ndarray:
    return sound / (sound.std() + 1e-12)
