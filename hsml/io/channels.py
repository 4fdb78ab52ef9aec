"""Deciding which channel of a file is the sound, and which the ECG."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import NamedTuple

import numpy as np

from hsml.recording.audio import check_size

MOST_CHANNELS = 64
BLOCK = 1 << 18
LONG = 1 << 24  # samples, past which a signal is held as float32
_HUGE = 1 << 26
_THIN_RATE = 8000  # twice the highest rate that any method works at

_SOUND_NAMES = re.compile(r"pcg|phono|sound|audio|steth|(?<![a-z])mic(rophone)?(?![a-z])")
_ECG_NAMES = re.compile(r"e[ck]g|electrocardio|^mlii$|^lead")
_SAME = 0.98  # correlation, of either sign
_DEAD = 0.01  # of the loudest channel's amplitude
_FAINT = 0.1  # the same, for a channel that holds only hiss

Blocks = Callable[[], Iterable[np.ndarray]]


@dataclass(frozen=True)
class Request:
    """A file, and what its reader was told about it."""

    path: str
    sample_rate: float | None = None
    channel: int | str | None = None
    ecg_channel: int | str | None = None
    may_thin: bool = False  # whether very long, fast audio may be read at `_THIN_RATE`

    def error(self, cause: str) -> ValueError:
        """Make the error that names this file."""
        return ValueError(f"{self.path}: {cause}")


class Contents(NamedTuple):
    """What a reader found. The rate is None if the file states none."""

    signal: np.ndarray
    rate: float | None
    ecg: np.ndarray | None = None


def is_sound_name(name: str) -> bool:
    """Whether a column's name says that it holds heart sounds."""
    return bool(_SOUND_NAMES.search(name.lower()))


def is_ecg_name(name: str) -> bool:
    """Whether a column's name says that it holds an ECG."""
    return bool(_ECG_NAMES.search(name.lower())) and not is_sound_name(name)


def named_channels(request: Request, names: Sequence[str]) -> tuple[list[int], int | None]:
    """The channels that could be the sound, and the ECG, going by options and names alone."""
    if len(names) > MOST_CHANNELS:
        raise request.error(f"has {len(names):,} channels; a file must hold one recording")
    sound = _index(request, "channel", names)
    ecg = _index(request, "ecg_channel", names)
    if sound is not None and sound == ecg:
        raise request.error("channel and ecg_channel name the same channel")
    leads = [i for i, name in enumerate(names) if is_ecg_name(name) and i != sound]
    if ecg is None and leads:
        ecg = leads[0]
    if sound is not None:
        return [sound], ecg
    rest = [i for i in range(len(names)) if i != ecg and i not in leads]
    if not rest:
        raise request.error("holds an ECG but no sound")
    exact = [i for i in rest if names[i].lower().rpartition(".")[2] == "pcg"]
    return exact or [i for i in rest if is_sound_name(names[i])] or rest, ecg


def pick_channels(
    request: Request, names: Sequence[str], blocks: Blocks, *, one_scale: bool
) -> list[int]:
    """Return the index of the sound, then that of the ECG if there is one.

    Where names do not decide, the samples do: a dead channel is passed over, and channels that
    differ only in gain or polarity count as one. `one_scale` says that the channels share a
    unit, so that a faint one can be called dead.
    """
    candidates, ecg = named_channels(request, names)
    if len(candidates) > 1:
        live = _distinct(blocks, candidates, one_scale)
        if len(live) > 1:
            raise request.error(
                f"channels {_listed(names, live)} hold different signals; say which is the heart "
                "sound with channel (--channel), or which is an ECG with ecg_channel"
            )
        candidates = live
    return candidates if ecg is None else [*candidates, ecg]


def gather(
    request: Request, blocks: Blocks, picked: Sequence[int], expected: int, rate: float
) -> Contents:
    """Copy the picked channels out of blocks whose total length is only roughly known."""
    if request.may_thin and expected > _HUGE and rate > _THIN_RATE and len(picked) == 1:
        blocks, picked = partial(_thinned, blocks, picked[0], rate), [0]
        expected, rate = round(expected * _THIN_RATE / rate), _THIN_RATE
    dtype = np.float32 if expected > LONG else np.float64
    channels = [np.empty(expected, dtype) for _ in picked]
    filled = 0
    for block in blocks():
        stop = filled + len(block)
        check_size(max(stop, 1), rate, request.path)
        for channel, index in zip(channels, picked, strict=True):
            if stop > len(channel):
                channel.resize(stop + stop // 8, refcheck=False)
            channel[filled:stop] = block[:, index]
        filled = stop
    for channel in channels:
        channel.resize(filled, refcheck=False)
    return Contents(channels[0], rate, *channels[1:])


def _thinned(blocks: Blocks, index: int, rate: float) -> Iterator[np.ndarray]:
    """One channel at `_THIN_RATE`. Its offset bypasses the filter, which would make it a click."""
    import soxr

    stream, offset = soxr.ResampleStream(rate, _THIN_RATE, 1, dtype="float64"), None
    for block in blocks():
        samples = block[:, index].astype(np.float64)
        offset = samples[0] if offset is None else offset
        yield stream.resample_chunk(samples - offset)[:, None] + offset
    yield stream.resample_chunk(np.empty(0), last=True)[:, None] + (offset or 0.0)


def audio_names(count: int) -> list[str]:
    """What the channels of an audio file are called."""
    return ["left", "right"] if count == 2 else [""] * count


def _index(request: Request, option: str, names: Sequence[str]) -> int | None:
    wanted = getattr(request, option)
    if wanted is None:
        return None
    if isinstance(wanted, str):
        text = wanted.strip().casefold()
        whole = [name.casefold() for name in names]
        bare = [re.split(r"\s*[(\[]", name)[0].rpartition(".")[2] for name in whole]
        for known in (whole, bare):  # failing that, without its unit or its struct
            if text and known.count(text) == 1:
                return known.index(text)
        wanted = int(text) if text.isdecimal() else wanted
    if isinstance(wanted, Integral) and 0 <= int(wanted) < len(names):
        return int(wanted)
    there = (
        f"{'channels' if len(names) > 1 else 'only channel'} {_listed(names, range(len(names)))}"
    )
    raise request.error(f"has no {option} {wanted!r}; it has {there}")


def _listed(names: Sequence[str], indices: Iterable[int]) -> str:
    return ", ".join(f"{i} ({names[i]})" if names[i] else str(i) for i in indices)


def _distinct(blocks: Blocks, candidates: list[int], one_scale: bool) -> list[int]:
    """The live channels among the candidates, or just the first if they are all alike."""
    products, steps = np.zeros((len(candidates),) * 2), np.zeros(len(candidates))
    for block in blocks():
        if len(block):
            values = np.nan_to_num(block[:, candidates].astype(np.float64), posinf=0, neginf=0)
            values -= values[0].copy()  # so that a constant is exactly zero
            values -= values.mean(axis=0)
            products += values.T @ values
            steps += np.square(np.diff(values, axis=0)).sum(axis=0)
    power = np.diag(products)
    alive = power > 0
    if one_scale:
        hiss = steps > 1.5 * power  # white noise gives twice the power, a heart sound far less
        alive &= power > np.where(hiss, _FAINT, _DEAD) ** 2 * power.max()
    live = np.flatnonzero(alive)
    if len(live) == 0:
        return candidates[:1]
    likeness = np.abs(products[live[0], live]) / np.sqrt(power[live[0]] * power[live])
    return [candidates[i] for i in (live[:1] if likeness.min() >= _SAME else live)]
