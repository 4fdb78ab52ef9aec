"""Random clips of annotated recordings, as other hearts and other stethoscopes might give them.

Everything acts on band energies, where it costs far less than on samples.
"""

from dataclasses import dataclass

import numpy as np

from hsml.recording import Segmentation
from hsml.recording.timings import stretch_index

from .frontend import N_BANDS, band_energies, standardise
from .states import ABSENT, DIASTOLE, FRAME_RATE, S1, S2, SYSTOLE, UNKNOWN

_OVERSAMPLING = 2  # examples are kept at this multiple of the frame rate, to be warped from
_LEAST_WIDTH = 0.04  # seconds; a sound marked as narrower is taken for a bare time,
_USUAL_WIDTH = 0.1  # and given this width

# How often each change is made.
_ALONE = 0.08
_WARP = 0.7
_IRREGULAR = 0.15
_NOISE = 0.4
_BAND_LOSS = 0.25
_PITCH = 0.25
_DROPOUT = 0.04


@dataclass(frozen=True)
class Example:
    """One annotated recording, frame by frame."""

    energies: np.ndarray
    states: np.ndarray
    known: np.ndarray  # the frames whose state is not UNKNOWN


def make_example(signal: np.ndarray, reference: Segmentation) -> Example:
    """Pair the band energies of a conditioned signal with the states of its reference."""
    rate = FRAME_RATE * _OVERSAMPLING
    energies = band_energies(signal, rate)
    states = frame_states(reference, (np.arange(len(energies)) + 0.5) / rate)
    return Example(energies, states, np.flatnonzero(states != UNKNOWN).astype(np.int32))


def frame_states(reference: Segmentation, times: np.ndarray) -> np.ndarray:
    """The state at each time; UNKNOWN where the reference does not settle it."""
    states = np.full(len(times), UNKNOWN, dtype=np.int8)
    for state, spans in (
        (SYSTOLE, reference.systole_bounds),
        (DIASTOLE, reference.diastole_bounds),
        (S1, _widened(reference.s1, reference.s1_bounds)),
        (S2, _widened(reference.s2, reference.s2_bounds)),
    ):
        for start, end in np.searchsorted(times, spans):
            states[start:end] = state
    if reference.annotated is not None:
        states[stretch_index(reference.annotated, times) < 0] = UNKNOWN
    return states


def random_clip(
    example: Example, distractors: np.ndarray, n_frames: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Features and states of `n_frames` altered frames."""
    if rng.random() < _ALONE:
        energies, states = _distractor(distractors, n_frames, rng), np.full(n_frames, ABSENT)
    else:
        frames = _warped_frames(example, n_frames, rng)
        energies = np.zeros((n_frames, N_BANDS), dtype=np.float32)
        states = np.full(n_frames, UNKNOWN)
        energies[: len(frames)] = example.energies[frames]
        states[: len(frames)] = example.states[frames]
        heard = energies[: len(frames)]
        if rng.random() < _NOISE:
            heard += _scaled_to(heard, _distractor(distractors, len(frames), rng), rng)
        if rng.random() < _DROPOUT:
            _drop_out(energies, states, distractors, rng)
    if rng.random() < _BAND_LOSS:
        _lose_bands(energies, rng)
    features = standardise(energies)
    if rng.random() < _PITCH:
        features = _transposed(features, rng.uniform(-0.8, 0.8))
    return features, states


def _transposed(features: np.ndarray, shift: float) -> np.ndarray:
    """Move the sound up or down by part of a band."""
    bands = np.arange(N_BANDS)
    shares = 1 - np.abs(bands[:, None] - (bands + shift).clip(0, N_BANDS - 1))
    return features @ shares.clip(0).astype(np.float32)


def _widened(times: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    bare = np.diff(bounds, axis=1) < _LEAST_WIDTH
    return np.where(bare, times[:, None] + [-_USUAL_WIDTH / 2, _USUAL_WIDTH / 2], bounds)


def _warped_frames(example: Example, n_frames: int, rng: np.random.Generator) -> np.ndarray:
    """Which frames of the example make the clip: at another rate, and perhaps irregular."""
    reach = 3 * _OVERSAMPLING * n_frames // 2
    anchor = int(example.known[rng.integers(len(example.known))])
    first = max(0, anchor - reach)
    states = example.states[first : anchor + reach]
    lengths = np.full(len(states), 1 / _OVERSAMPLING)
    if rng.random() < _WARP:
        pace = rng.uniform(-1, 1)
        lengths *= np.exp(0.2 * pace + rng.normal(0, 0.04))
        stretch = np.full(len(states), 0.25 * pace + rng.normal(0, 0.1))
        if rng.random() < _IRREGULAR:
            beat = np.cumsum(np.diff(states, prepend=UNKNOWN) != 0)
            stretch += rng.normal(0, rng.uniform(0.15, 0.5), beat[-1] + 1)[beat]
        lengths *= np.where(states == DIASTOLE, np.exp(stretch), 1)
    ends = np.cumsum(lengths)
    start = ends[anchor - first] - n_frames * rng.uniform(0.2, 0.8)
    start = max(0, min(start, ends[-1] - n_frames - 1)) + 0.5 * rng.random()
    frames = np.searchsorted(ends, start + np.arange(n_frames))
    return first + frames[frames < len(ends)]


def _distractor(distractors: np.ndarray, n_frames: int, rng: np.random.Generator) -> np.ndarray:
    clip = distractors[rng.integers(len(distractors))]
    start = rng.integers(len(clip) - n_frames + 1)
    return clip[start : start + n_frames].copy()


def _scaled_to(energies: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Bring noise to a random level against the sound: overall, or band by band."""
    ours, theirs = energies.sum(axis=0), noise.sum(axis=0) + 1e-9
    if rng.random() < 0.5:
        return noise * (ours.sum() / theirs.sum() * 10 ** rng.uniform(-2.5, 0.2))
    return noise * (ours / theirs * 10 ** (rng.uniform(-2, -0.2) + rng.normal(0, 0.4, N_BANDS)))


def _drop_out(
    energies: np.ndarray, states: np.ndarray, distractors: np.ndarray, rng: np.random.Generator
) -> None:
    """Lift the stethoscope for a while, which leaves digital silence or only noise."""
    length = int(rng.integers(FRAME_RATE // 5, len(energies)))
    start = int(np.clip(rng.integers(-length, len(energies)), 0, len(energies) - length))
    noise = _distractor(distractors, length, rng)
    gain = energies.mean() / (noise.mean() + 1e-9) * 10 ** rng.uniform(-4, 0.5)
    energies[start : start + length] = noise * gain * rng.integers(2)
    if length > 2 * FRAME_RATE:  # a heart is followed through a shorter gap
        states[start : start + length] = ABSENT


def _lose_bands(energies: np.ndarray, rng: np.random.Generator) -> None:
    """Cut the bass, as a phone does, or the treble, as a low sample rate does."""
    if rng.random() < 0.5:
        cut = int(rng.integers(1, 5))
        lost, edge = slice(0, cut), cut
    else:
        cut = int(rng.integers(4, N_BANDS))
        lost, edge = slice(cut, N_BANDS), cut - 1
    kept = energies[:, edge : edge + 1]
    hiss = rng.standard_exponential(energies[:, lost].shape)
    hiss *= kept.mean() * 10 ** rng.uniform(-6, -1) * (kept > 0)
    energies[:, lost] = kept * 10 ** rng.uniform(-4, -1) + hiss
