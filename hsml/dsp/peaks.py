"""Peaks of an envelope, and blocks of it: rows of (first index, one past the last)."""

import numpy as np

from .jit import compiled

_EDGE_HEIGHT = 0.25
_LONGEST_HALF_SOUND = 0.075  # seconds


def find_blocks(mask: np.ndarray) -> np.ndarray:
    """Each run of true values; shape (n, 2)."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def join_blocks(blocks: np.ndarray, gap: float) -> np.ndarray:
    """Join blocks that are less than `gap` apart."""
    if len(blocks) == 0:
        return blocks
    opens = np.concatenate([[True], blocks[1:, 0] - blocks[:-1, 1] >= gap])
    return np.column_stack([blocks[opens, 0], blocks[np.roll(opens, -1), 1]])


@compiled
def block_peaks(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The index of the greatest magnitude in each block."""
    peaks = blocks[:, 0].copy()
    for row in range(len(blocks)):
        highest = 0.0
        for i in range(blocks[row, 0], min(blocks[row, 1], len(values))):
            if abs(values[i]) > highest:
                peaks[row], highest = i, abs(values[i])
    return peaks


def local_maxima(envelope: np.ndarray, above: float) -> np.ndarray:
    """Where the slope turns from rising to falling, higher than `above`."""
    inner = envelope[1:-1]
    return np.flatnonzero((inner > envelope[:-2]) & (inner >= envelope[2:]) & (inner > above)) + 1


def highest_apart(peaks: np.ndarray, envelope: np.ndarray, distance: float) -> np.ndarray:
    """Of peaks less than `distance` apart, keep the higher. A dropped peak drops no other."""
    return peaks[_stand_apart(peaks, np.argsort(-envelope[peaks], kind="stable"), float(distance))]


@compiled
def _stand_apart(peaks: np.ndarray, by_height: np.ndarray, distance: float) -> np.ndarray:
    keep = np.ones(len(peaks), dtype=np.bool_)
    for i in by_height:
        for step in (-1, 1):
            j = i + step
            while keep[i] and 0 <= j < len(peaks) and abs(peaks[j] - peaks[i]) < distance:
                keep[j] = False
                j += step
    return keep


def peak_bounds(envelope: np.ndarray, rate: float, peaks: np.ndarray) -> np.ndarray:
    """The start and end, in seconds, of the sound around each peak of an amplitude envelope.

    They are the furthest points within 75 ms, and short of halfway to the next peak, that reach a
    quarter of the peak's height.
    """
    reach = int(_LONGEST_HALF_SOUND * rate)
    around = (peaks[:, None] + np.arange(-reach, reach + 1)).clip(0, len(envelope) - 1)
    loud = envelope[around] >= _EDGE_HEIGHT * envelope[peaks, None]
    rows = np.arange(len(peaks))
    starts, ends = (
        around[rows, loud.argmax(axis=1)],
        around[rows, -1 - loud[:, ::-1].argmax(axis=1)],
    )
    halfway = (peaks[:-1] + peaks[1:]) // 2
    starts[1:], ends[:-1] = np.maximum(starts[1:], halfway), np.minimum(ends[:-1], halfway)
    return np.column_stack([starts, ends]) / rate
