"""From named columns of numbers, as tables and array files hold them, to a sound and its rate."""

from collections.abc import Sequence

import numpy as np

from .channels import BLOCK, LONG, Contents, Request, is_sound_name, named_channels, pick_channels
from .clocks import apply_clock, is_counter, is_time_name, rises_steadily, time_unit
from .tables import column_key

RATE_KEYS = frozenset(
    [
        "fs",
        "sr",
        "srate",
        "sfreq",
        "samplerate",
        "samplingrate",
        "samplefrequency",
        "samplingfrequency",
        "samplingfreq",
        "samplefreq",
    ]
)

Column = tuple[str, np.ndarray]


def is_rate_name(name: str) -> bool:
    """Whether a variable or a column is called as a sample rate in hertz is."""
    return column_key(name.rpartition(".")[2]).removesuffix("hz") in RATE_KEYS


def from_columns(request: Request, columns: Sequence[Column], rates: Sequence[float]) -> Contents:
    """Sort columns into time, sound and ECG. `rates` are those that the file states otherwise."""
    clocks, signals, stated = [], [], set(rates)
    for name, values in columns:
        if is_rate_name(name) and (values[~np.isnan(values)] == values[0]).all():
            stated.add(float(values[0]))
        elif is_time_name(name) and not is_sound_name(name) and _may_be_time(name, values):
            clocks.append((name, values))
        elif len(columns) == 1:
            signals.append((name, values))
        elif is_counter(name, values):
            continue
        else:
            (clocks if rises_steadily(values) else signals).append((name, values))
    if len(stated) > 1:
        listed = " and ".join(f"{rate:g}" for rate in sorted(stated))
        raise request.error(f"states more than one sample rate ({listed} Hz)")
    if not signals:
        raise request.error("holds times or row numbers, but no signal")

    names = [name for name, _ in signals]
    lengths = {len(signals[index][1]) for index in named_channels(request, names)[0]}
    if len(lengths) > 1:
        raise request.error(
            f"holds several signals ({', '.join(names)}); name one with channel (--channel)"
        )
    length = lengths.pop()

    def blocks() -> list[np.ndarray]:
        step = max(1, length // BLOCK)
        blank = np.zeros(len(range(0, length, step)))
        return [np.column_stack([v[::step] if len(v) == length else blank for _, v in signals])]

    dtype = np.float32 if length > LONG else np.float64
    picked = pick_channels(request, names, blocks, one_scale=False)
    sound, *ecg = (np.array(signals[index][1], dtype) for index in picked)
    contents = Contents(sound, stated.pop() if stated else None, *ecg)
    clocks = [clock for clock in clocks if len(clock[1]) == length]
    if not clocks:
        return contents
    # Of several clocks, the finest is the device's own.
    finest = max(clocks, key=lambda c: (len(np.unique(c[1][:1000])), bool(time_unit(c[0]))))
    return apply_clock(request, contents, *finest)


def _may_be_time(name: str, values: np.ndarray) -> bool:
    """A name as short as "s" or "t" could be a signal's too."""
    return len(name) > 2 or rises_steadily(values)
