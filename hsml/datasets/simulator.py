"""Simulated heart sounds whose timings are known exactly."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from hsml.recording.audio import Recording, adopted_recording, check_size
from hsml.recording.timings import Segmentation

from . import synthesis

if TYPE_CHECKING:
    from .dataset import Dataset

_BREATH = 4.0  # seconds
_LIMITS = {
    "duration": (0.01, 6 * 3600),
    "heart_rate": (35, 200),
    "variability": (0, 0.2),
    "arrhythmia": (0, 1),
    "s1_split": (0, 0.08),
    "s2_split": (0, 0.08),
    "abnormal_share": (0, 1),
}
_FINDINGS = ("systolic_murmur", "diastolic_murmur", "s3", "s4")


@dataclass(frozen=True)
class _Heart:
    """What stays the same between the recordings of one person."""

    s1_pitch: float
    s2_pitch: float
    s2_height: float
    width: float
    systole: float
    s1_delay: float
    murmur_pitch: float
    phases: np.ndarray

    @classmethod
    def draw(cls, rng: np.random.Generator) -> _Heart:
        s1_pitch = rng.uniform(50, 62)
        return cls(
            s1_pitch=s1_pitch,
            s2_pitch=s1_pitch * rng.uniform(1.2, 1.35),
            s2_height=rng.uniform(0.75, 0.95),
            width=rng.uniform(0.92, 1.08),
            systole=rng.uniform(0.95, 1.04),
            s1_delay=rng.uniform(0.045, 0.06),
            murmur_pitch=rng.uniform(120, 220),
            phases=rng.uniform(0, 2 * np.pi, 2),
        )


def simulate_recording(
    duration: float = 10.0,
    *,
    heart_rate: float | tuple[float, ...] = 72.0,
    sample_rate: float = 2000,
    variability: float = 0.02,
    arrhythmia: float = 0.0,
    s1_split: float = 0.0,
    s2_split: float = 0.0,
    s3: float = 0.0,
    s4: float = 0.0,
    systolic_murmur: float = 0.0,
    diastolic_murmur: float = 0.0,
    noise: float = 0.005,
    spikes: int = 0,
    ecg: bool = False,
    random_state: int | np.random.Generator | None = None,
) -> tuple[Recording, Segmentation]:
    """Simulate a heart sound recording, and return it with its true timings.

    It serves tests and lessons. Real recordings are far harder, so a score on these is not
    accuracy. Loudness is given against S1, which peaks near one.

    Parameters
    ----------
    duration : float, default=10.0
        Length in seconds.
    heart_rate : float or tuple of float, default=72.0
        Beats a minute, from 35 to 200. With several, the rate glides through them in equal times.
    sample_rate : float, default=2000
        Samples a second.
    variability : float, default=0.02
        Standard deviation of the cycle as a share of it, up to 0.2; mostly from breathing.
    arrhythmia : float, default=0.0
        The share of beats that come early or late by up to 40% of a cycle. One resembles atrial
        fibrillation.
    s1_split, s2_split : float, default=0.0
        Seconds from the mitral to the tricuspid, and from the aortic to the pulmonary component,
        up to 0.08.
    s3, s4 : float, default=0.0
        Loudness of the third and the fourth sound; 0.3 is plain to hear.
    systolic_murmur, diastolic_murmur : float, default=0.0
        Loudness of each murmur; 0.1 is soft and 0.5 loud.
    noise : float, default=0.005
        Standard deviation of the background noise.
    spikes : int, default=0
        How many clicks to add, each two to four times as loud as S1.
    ecg : bool, default=False
        Whether the recording has an ECG.
    random_state : int or numpy.random.Generator, default=None
        Decides the timbre, the rhythm and the noise.

    Returns
    -------
    recording : Recording
        The sound, with no segmentation attached.
    truth : Segmentation
        Every S1 and S2; none is cut by an end of the recording. Its `details` hold, in seconds,
        "r_peaks" and, for each of them, "mitral", "tricuspid", "aortic" and "pulmonary" (NaN
        for a sound that did not fit in).

    Examples
    --------
    >>> recording, truth = simulate_recording(heart_rate=60, s3=0.3, random_state=0)
    >>> round(truth.heart_rate)
    60
    """
    rng = np.random.default_rng(random_state)
    extras = {
        "s3": s3,
        "s4": s4,
        "systolic_murmur": systolic_murmur,
        "diastolic_murmur": diastolic_murmur,
    }
    rates = np.atleast_1d(heart_rate)
    for value in rates.tolist() or [None]:
        _check(heart_rate=value)
    _check(duration=duration, variability=variability, arrhythmia=arrhythmia, noise=noise)
    _check(s1_split=s1_split, s2_split=s2_split, **extras)
    _check_count(0, spikes=spikes)
    heart = _Heart.draw(rng)
    beats = _rhythm(duration, rates, variability, arrhythmia, rng)
    splits = (s1_split, s2_split)
    return _record(heart, beats, duration, sample_rate, splits, extras, noise, spikes, ecg, rng)


def simulate_dataset(
    n_people: int = 40,
    *,
    recordings_per_person: int = 2,
    duration: float = 8.0,
    sample_rate: float = 2000,
    abnormal_share: float = 0.5,
    noise: float = 0.02,
    ecg: bool = False,
    random_state: int | np.random.Generator | None = 0,
) -> Dataset:
    """Simulate a labelled study, with several recordings of each person.

    Each person has a timbre and a heart rate of their own, from 55 to 110 bpm. An abnormal one
    has a systolic murmur, a diastolic murmur, an S3 or an S4, named in the `finding` column of
    `frame`. A score on these recordings is not accuracy.

    Parameters
    ----------
    n_people : int, default=40
        How many people.
    recordings_per_person : int, default=2
        How many recordings of each.
    duration : float, default=8.0
        Length of each recording in seconds.
    sample_rate : float, default=2000
        Samples a second.
    abnormal_share : float, default=0.5
        The share of people who are abnormal.
    noise : float, default=0.02
        Typical standard deviation of the background noise, against an S1 that peaks near one.
        It varies twofold either way between recordings.
    ecg : bool, default=False
        Whether the recordings have an ECG.
    random_state : int or numpy.random.Generator, default=0
        Decides everything.

    Returns
    -------
    Dataset
        Labels are 0 for normal and 1 for abnormal, and `segmentations` is the exact truth.

    Examples
    --------
    >>> simulate_dataset(2, duration=3).labels
    array([0, 0, 1, 1])
    """
    import pandas as pd

    from .dataset import Dataset

    _check_count(1, n_people=n_people, recordings_per_person=recordings_per_person)
    _check(duration=duration, abnormal_share=abnormal_share, noise=noise)
    rng = np.random.default_rng(random_state)
    # The classes are interleaved, so that a slice of the dataset has both.
    abnormal = np.diff(np.floor(np.arange(n_people + 1) * abnormal_share + 1e-9)).astype(int)
    recordings, truths, rows = [], [], []
    for person, label in enumerate(abnormal):
        heart, pace = _Heart.draw(rng), rng.uniform(55, 110)
        finding = str(rng.choice(_FINDINGS, p=[0.6, 0.2, 0.1, 0.1])) if label else "none"
        loudness = rng.uniform(0.12, 0.45) if "murmur" in finding else rng.uniform(0.3, 0.5)
        splits = (0.0, rng.choice([0.0, rng.uniform(0.01, 0.03)]))
        group = f"person{person + 1:03d}"
        for visit in range(recordings_per_person):
            beats = _rhythm(duration, pace * rng.uniform(0.95, 1.05, 2), 0.03, 0.0, rng)
            extras = {finding: loudness * rng.uniform(0.8, 1.2)}
            level, name = noise * 2 ** rng.uniform(-1, 1), f"{group}_{visit + 1}"
            recording, truth = _record(
                heart, beats, duration, sample_rate, splits, extras, level, 0, ecg, rng, name
            )
            recordings.append(recording)
            truths.append(truth)
            rows.append((name, label, group, "simulated", finding, truth.heart_rate))
    columns = ["name", "label", "group", "source", "finding", "heart_rate"]
    frame = pd.DataFrame(rows, columns=columns)
    labels, groups, sources = (np.array(frame[key].tolist()) for key in columns[1:4])
    return Dataset(recordings, labels, groups, sources, truths, frame)


def _rhythm(
    duration: float,
    rates: np.ndarray,
    variability: float,
    arrhythmia: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """A row for each beat: its R peak, and the cycle that the heart is set to at that moment."""
    knots = np.linspace(0, duration, len(rates))
    time, breath = -(1 + rng.random()) * 60 / rates[0], rng.uniform(0, 2 * np.pi)
    beats = []
    while time < duration + 2:
        cycle = 60 / float(np.interp(time, knots, rates))
        beats.append((time, cycle))
        sway = 1.2 * np.sin(2 * np.pi * time / _BREATH + breath) + 0.5 * rng.standard_normal()
        upset = rng.uniform(-0.4, 0.4) * (rng.random() < arrhythmia)
        shortest = min(1.04 * _systole(cycle) + 0.13, 0.95 * cycle)
        time += max(cycle * (1 + variability * sway + upset), shortest)
    return np.array(beats)


def _systole(cycle: Any) -> Any:
    """Seconds from S1 to S2: 0.43 at 35 bpm, 0.30 at 72 and half of the cycle at 200."""
    return np.minimum(0.335 * cycle**0.6, np.minimum(0.5 * cycle, 0.26 + 0.1 * cycle))


def _record(
    heart: _Heart,
    beats: np.ndarray,
    duration: float,
    rate: float,
    splits: tuple[float, float],
    extras: dict[str, float],
    noise: float,
    spikes: int,
    ecg: bool,
    rng: np.random.Generator,
    name: str = "simulated",
) -> tuple[Recording, Segmentation]:
    rate = check_size(1, rate, name)
    length = round(duration * rate)
    check_size(length, rate, name)
    r_peaks, cycles = beats.T
    scale = heart.width * np.minimum(cycles / 0.83, 1.1) ** 0.35
    first = r_peaks + heart.s1_delay + rng.normal(0, 0.001, len(beats))
    second = first + heart.systole * _systole(cycles) + rng.normal(0, 0.002, len(beats))
    signal = np.zeros(length)

    s2_height = heart.s2_height * np.interp(60 / cycles, [65, 85], [1, 0.75])  # S1 gains with rate
    sounds = (
        (first, 0.11 * scale, splits[0], heart.s1_pitch, np.ones(len(beats)), heart.phases[0]),
        (second, 0.085 * scale, splits[1], heart.s2_pitch, s2_height, heart.phases[1]),
    )
    (s1, s1_whole), (s2, s2_whole) = (_add_sounds(signal, rate, *sound, rng) for sound in sounds)
    _add_extras(signal, rate, heart, s1, s2, extras, rng)
    signal += noise * synthesis.background(length, rate, rng)
    for time in rng.uniform(0, duration, spikes):
        synthesis.add_spike(signal, rate, time, rng.uniform(2, 4) * rng.choice([-1, 1]))
    lead = synthesis.electrocardiogram(length, rate, r_peaks, cycles, rng) if ecg else None

    first, second = np.where(s1_whole, first, np.nan), np.where(s2_whole, second, np.nan)
    inside = (r_peaks >= 0) & (r_peaks < duration)
    events = {
        "r_peaks": r_peaks,
        "mitral": first,
        "tricuspid": first + splits[0],
        "aortic": second,
        "pulmonary": second + splits[1],
    }
    truth = Segmentation(
        s1[s1_whole].mean(axis=1),
        s2[s2_whole].mean(axis=1),
        s1_bounds=s1[s1_whole],
        s2_bounds=s2[s2_whole],
        annotated=[[0, length / rate]],
        details={key: times[inside] for key, times in events.items()},
    )
    return adopted_recording(signal, rate, ecg=lead, name=name), truth


def _add_sounds(
    signal: np.ndarray,
    rate: float,
    times: np.ndarray,
    widths: np.ndarray,
    split: float,
    pitch: float,
    heights: np.ndarray,
    phase: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Add every S1, or every S2. Return the bounds of each, and whether it fitted in."""
    components = [(0.0, 1.0)]
    if split:  # two closures heard apart are each briefer than the two merged
        components.append((split, 0.75))
        widths = widths * np.interp(split, [0, 0.02], [1, 0.45])
    bounds = np.column_stack([times - widths / 2, times + split + widths / 2])
    whole = (bounds[:, 0] >= 0) & (bounds[:, 1] <= len(signal) / rate)
    for time, width, height in zip(times[whole], widths[whole], heights[whole], strict=True):
        loudness, turn = height * rng.lognormal(0, 0.06), phase + rng.normal(0, 0.2)
        for delay, share in components:
            synthesis.add_sound(
                signal,
                rate,
                time + delay,
                width=width,
                pitch=pitch,
                height=loudness * share,
                phase=turn,
            )
    return bounds, whole


def _add_extras(
    signal: np.ndarray,
    rate: float,
    heart: _Heart,
    s1: np.ndarray,
    s2: np.ndarray,
    extras: dict[str, float],
    rng: np.random.Generator,
) -> None:
    """Add the murmurs, S3 and S4 between the sounds with these bounds."""
    opens, closes = s2[:-1, 1], s1[1:, 0]
    pause = np.maximum(closes - opens, 0)
    gallops = {
        "s3": opens + np.minimum(0.11, pause / 2),
        "s4": closes - np.minimum(0.05, pause / 2),
    }
    murmurs = {
        "systolic_murmur": (s1[:, 1] - 0.02, s2[:, 0] + 0.01, 0.45),
        "diastolic_murmur": (opens - 0.01, opens + 0.75 * pause, 0.1),
    }
    # Each murmur has its own stream, so adding one changes nothing else under the same seed.
    seeds = rng.integers(2**32, size=len(murmurs))
    for seed, (kind, (starts, ends, crest)) in zip(seeds, murmurs.items(), strict=True):
        if extras.get(kind):
            spans, stream = np.column_stack([starts, ends]), np.random.default_rng(seed)
            signal += extras[kind] * synthesis.murmur(
                len(signal),
                rate,
                spans[starts < ends],
                pitch=heart.murmur_pitch,
                crest=crest,
                rng=stream,
            )
    for kind, times in gallops.items():
        for time in times if extras.get(kind) else ():
            synthesis.add_sound(
                signal,
                rate,
                time,
                width=0.08,
                pitch=0.65 * heart.s1_pitch,
                height=extras[kind],
                phase=0,
            )


def _check(**values: Any) -> None:
    for name, value in values.items():
        low, high = _LIMITS.get(name, (0, 1000))
        if not isinstance(value, Real) or not low <= float(value) <= high:
            raise ValueError(f"{name} must be a number from {low} to {high}, not {value!r}")


def _check_count(least: int, **values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or int(value) < least:
            raise ValueError(f"{name} must be a whole number of {least} or more, not {value!r}")
