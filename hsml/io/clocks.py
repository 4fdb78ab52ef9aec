"""From a column of time stamps to a sample rate."""

import re
import warnings

import numpy as np

from hsml.recording.audio import check_size

from .channels import Contents, Request

_UNITS = {
    1.0: {"s", "sec", "secs", "second", "seconds"},
    1e-3: {"ms", "msec", "millis", "millisecond", "milliseconds"},
    1e-6: {"us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"},
    1e-9: {"ns", "nanos", "nanosecond", "nanoseconds"},
    60.0: {"min", "minutes"},
}
_TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "elapsed", "datetime", "clock"}
_TIME_WORDS |= {"zeit", "temps", "tiempo", "tempo", "时间"}
_COUNTER_WORDS = {"n", "i", "no", "idx", "index", "sample", "samples", "count", "counter", "nseq"}
_LIKELY_RATES = (495, 50_000)  # narrow enough that only one unit of time can give such a rate
_JITTER = 0.005  # seconds by which a stamp may stray from an even clock
_BURST_JITTER = 0.1  # the same, where a computer stamped the samples as they came in batches
_NOTABLE_GAP = 0.02
_LONGEST_GAP = 1.0
RATE_TOLERANCE = 0.01


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def time_unit(name: str) -> float | None:
    """The seconds in the unit that a heading names.

    >>> time_unit("Time (ms)"), time_unit("t_us"), time_unit("time")
    (0.001, 1e-06, None)
    """
    words = set(_words(name))
    return next((unit for unit, spellings in _UNITS.items() if words & spellings), None)


def is_time_name(name: str) -> bool:
    """Whether a heading names a time column."""
    words = _words(name)
    return bool(_TIME_WORDS.intersection(words)) or (len(words) == 1 and bool(time_unit(name)))


def is_counter(name: str, values: np.ndarray) -> bool:
    """Whether a column only numbers the rows."""
    by_one = np.diff(values[:10_000].astype(np.float64)) == 1
    if len(by_one) and _COUNTER_WORDS.intersection(_words(name)):  # it may skip, or start again
        return bool(by_one.mean() > 0.9) or rises_steadily(values)
    return bool(len(by_one) and by_one.all())


def rises_steadily(values: np.ndarray) -> bool:
    """Whether a column behaves as time does, which no sound can."""
    steps = np.diff(values[:100_000].astype(np.float64))
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return len(steps) > 8 and rises > max(2, len(steps) / 1000, 9 * falls)


def apply_clock(request: Request, contents: Contents, name: str, stamps: np.ndarray) -> Contents:
    """Take the rate from time stamps. Only if they are truly uneven are the samples moved."""
    if len(blank := np.flatnonzero(~np.isfinite(stamps))):
        raise request.error(f"sample {blank[0] + 1:,} has no time; mend or remove its row")
    if len(stamps) < 2:
        raise request.error("has only one row of samples")
    times = (stamps - stamps[0]).astype(np.float64)
    rows = np.arange(len(times))
    steps = np.diff(times)
    centred = rows - rows.mean()
    step = float(centred @ times / (centred @ centred))
    typical = _typical_step(times)
    if typical <= 0:
        raise request.error("the time column does not rise")
    unit = time_unit(name) or _implied_unit(request, contents, typical)
    if unit is None:
        return contents
    stray = float(np.abs(times - times.mean() - step * centred).max()) * unit
    in_bursts = np.median(steps) < step / 4
    is_even = step > 0 and stray <= (_BURST_JITTER if in_bursts else _JITTER)
    if is_even:
        rate = _rounded(1 / (step * unit), stray / (step * unit * len(times)))
    else:
        rate = _rounded(1 / (typical * unit), 0.001)
    if contents.rate is not None:
        if abs(rate / contents.rate - 1) > 2 * RATE_TOLERANCE:
            raise request.error(
                f"states {contents.rate:g} Hz, but its time column gives {rate:g} Hz"
            )
        rate = contents.rate
    if is_even:
        return contents._replace(rate=rate)
    check_size(len(times), rate, request.path)
    return _evened(request, contents, times * unit, rate)


def _typical_step(times: np.ndarray) -> float:
    """The time from row to row, over stretches long enough to hide jitter and coarse stamps."""
    span = max(1, min(256, len(times) // 8))
    return float(np.median(times[span:] - times[:-span])) / span or times[-1] / (len(times) - 1)


def _implied_unit(request: Request, contents: Contents, step: float) -> float | None:
    """The unit of unlabelled stamps; None if they could as well be sample numbers."""
    units = (1.0, 1e-3, 1e-6, 1e-9)
    known = contents.rate or request.sample_rate
    for unit in units:
        if known and abs(known * step * unit - 1) <= 2 * RATE_TOLERANCE:
            return unit
    if 0.9 < step < 1.5:
        return None
    low, high = _LIKELY_RATES
    return next((unit for unit in units if low <= 1 / (step * unit) <= high), None)


def _rounded(rate: float, doubt: float) -> float:
    """The roundest rate within a relative doubt."""
    for digits in (-2, 0):
        if abs(round(rate, digits) - rate) <= rate * min(max(doubt, 1e-6), 0.002):
            return round(rate, digits)
    return round(rate, 3)


def _evened(request: Request, contents: Contents, times: np.ndarray, rate: float) -> Contents:
    """Put samples on an even clock, where some were lost or the logger's pace changed."""
    steps = np.diff(times)
    if steps.min() < -_JITTER:
        row = int(steps.argmin())
        raise request.error(f"time runs backwards after {times[row]:.3f} s; split the file there")
    row = int(steps.argmax())
    gap = f"{steps[row]:.3f} s of samples are missing after {times[row]:.3f} s"
    if steps[row] > _LONGEST_GAP or times[-1] * rate > 2 * len(times):
        raise request.error(f"{gap}; split the file at its gaps")
    if steps[row] > _NOTABLE_GAP:
        warnings.warn(f"{request.path}: {gap}; gaps are bridged by a line", stacklevel=2)
    stamps, first = np.unique(np.maximum.accumulate(times), return_index=True)
    repeats = np.diff(first, append=len(times))
    pace = np.minimum(1 / rate, np.diff(stamps, append=np.inf) / repeats)
    place = np.arange(len(times)) - np.repeat(first, repeats)
    times = np.repeat(stamps, repeats) + place * np.repeat(pace, repeats)
    even = np.arange(round(times[-1] * rate) + 1) / rate
    ecg = None if contents.ecg is None else np.interp(even, times, contents.ecg)
    return Contents(np.interp(even, times, contents.signal), rate, ecg)
