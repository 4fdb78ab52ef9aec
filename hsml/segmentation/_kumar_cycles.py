"""How Kumar et al. (2006) find cycles by a high-frequency marker, and label them: 2.2 and 2.3.

A lobe's strength is its greatest high-frequency energy over the recording's mean, so by Eq. 7 it
is marked (an HFS) when its strength is over λ. Times are the lobes' centres, in seconds.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hsml.dsp.labelling import NEITHER, S1, S2


class MarkerRules(NamedTuple):
    """λ, its step, and how much longer than how many recent cycles a cycle may be."""

    threshold: float
    step: float
    long_cycle: float
    recent_cycles: int


def find_markers(times: np.ndarray, strengths: np.ndarray, rules: MarkerRules) -> list[int]:
    """The one marked lobe of each cycle, followed both ways from the clearest cycle."""
    marked = strengths > rules.threshold
    if len(times) < 3 or not marked.any():
        return []
    # How clearly each three lobes in a row are marked, unmarked, marked.
    clarity = np.minimum(strengths[:-2], strengths[2:]) / np.maximum(strengths[1:-1], 1e-12)
    whole = marked[:-2] & marked[2:]
    cycles = times[2:] - times[:-2]
    usual = float(np.median(cycles[whole] if whole.any() else cycles))
    typical = whole & (np.abs(cycles / usual - 1) < 0.2)
    anchor = int(np.where(typical, clarity, 0).argmax() if typical.any() else strengths.argmax())
    later = _follow(times[anchor:].tolist(), strengths[anchor:].tolist(), usual, rules)
    earlier = _follow((-times[anchor::-1]).tolist(), strengths[anchor::-1].tolist(), usual, rules)
    return [anchor - i for i in earlier[:0:-1]] + [anchor + i for i in later]


def _follow(
    times: list[float], strengths: list[float], usual: float, rules: MarkerRules
) -> list[int]:
    """The markers from the first lobe on, with both corrections."""
    count = len(times)
    markers, cycles = [0], [usual] * rules.recent_cycles
    while True:
        last = markers[-1]
        recent = sum(cycles[-rules.recent_cycles :]) / rules.recent_cycles
        due, limit = times[last] + recent, times[last] + rules.long_cycle * recent

        # Case 2: a cycle has a lobe inside it, so the lobe that follows a marker is not one, unless
        # it lies where the next marker is due.
        first = last + 2
        if first <= count and abs(times[last + 1] - due) < min(
            0.2 * recent, abs(times[first] - due) if first < count else math.inf
        ):
            first -= 1
        if first >= count:
            return markers
        end = first + 1
        while end < count and times[end] <= limit:
            end += 1
        # Case 1: lower λ until the cycle is not too long.
        strongest = max(strengths[first:end])
        steps = max(0, math.floor((rules.threshold - strongest) / rules.step) + 1)
        level = min(rules.threshold - steps * rules.step, math.nextafter(strongest, -math.inf))
        found = next(i for i in range(first, end) if strengths[i] > level)
        # Case 2: of marked lobes in a row, the previous cycle tells which is the marker.
        while (
            found + 1 < end
            and strengths[found + 1] > level
            and abs(times[found + 1] - due) < abs(times[found] - due)
        ):
            found += 1
        markers.append(found)
        if times[found] <= limit:
            cycles.append(times[found] - times[last])


def label_cycles(times: np.ndarray, markers: list[int], line: tuple[float, float]) -> np.ndarray:
    """Decide which sound the markers are (step 1), then find the other in each cycle (step 2)."""
    labels = np.full(len(times), NEITHER)
    if len(markers) < 2:
        return labels
    at = times.tolist()
    systoles = (line[0] * np.diff(times[markers]) + line[1]).tolist()  # Eq. 9
    cycles = list(zip(pairwise(markers), systoles, strict=True))

    def lead_of_s2(first: int, last: int, systole: float) -> float:
        inside = at[first + 1 : last]
        return min(abs(t - at[first] - systole) for t in inside) - min(
            abs(at[last] - t - systole) for t in inside
        )

    plain = [lead_of_s2(a, b, systole) for (a, b), systole in cycles if b - a == 2]
    leads = plain or [lead_of_s2(a, b, systole) for (a, b), systole in cycles if b - a > 2]
    if not leads:
        return labels
    marks_s2 = np.median(leads) >= 0
    labels[markers] = S2 if marks_s2 else S1

    for (first, last), systole in cycles:
        due = at[last] - systole if marks_s2 else at[first] + systole
        if last - first > 1:
            labels[min(range(first + 1, last), key=lambda i: abs(at[i] - due))] = (
                S1 if marks_s2 else S2
            )
    # The part cycle at each end is taken to be as long as its neighbour.
    for marker, inner, systole, outside in (
        (markers[0], markers[1], systoles[0], range(markers[0])),
        (markers[-1], markers[-2], systoles[-1], range(markers[-1] + 1, len(at))),
    ):
        due = at[marker] + (-systole if marks_s2 else systole)
        if (due > at[marker]) != (marker > inner):
            due += at[marker] - at[inner]
        if outside:
            labels[min(outside, key=lambda i: abs(at[i] - due))] = S1 if marks_s2 else S2
    return labels
