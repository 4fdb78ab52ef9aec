"""Drawing sound and timings into horizontal lanes of one Axes, so that all zoom together."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from hsml.recording import Segmentation

from .style import INK, STATE_COLOURS, STATE_OPACITY
from .traces import outline, state_spans

COLUMNS = 4000
_DARKEST = 60  # decibels below the loudest that a spectrogram shows
_BEAT = 1.5  # seconds that hold a heartbeat

Lane = tuple[float, float]  # its bottom and top, as shares of the height of the axes


def shade(
    ax: Axes, found: Segmentation, span: tuple[float, float], lane: Lane, *, solid: bool
) -> None:
    """Colour the four states between two times."""
    for state, rows in state_spans(found, *span).items():
        shade_rows(ax, state, rows, lane, solid=solid)


def shade_rows(ax: Axes, state: str, rows: np.ndarray, lane: Lane, *, solid: bool) -> None:
    """Colour each (start, end) row, as one collection whose gid is the state."""
    corners = np.empty((len(rows), 4, 2))
    corners[:, :, 0] = rows[:, [0, 0, 1, 1]]
    corners[:, :, 1] = np.array(lane)[[0, 1, 1, 0]]
    boxes = PolyCollection(
        corners,  # type: ignore[arg-type]
        facecolors=STATE_COLOURS[state],
        alpha=1 if solid else STATE_OPACITY[state],
        linewidths=0,
        gid=state,
        zorder=0.5,
        snap=False,  # or boxes narrower than a pixel make stripes that mean nothing
        transform=ax.get_xaxis_transform(),
    )
    ax.add_collection(boxes, autolim=False)


def state_handles(*, solid: bool) -> list[Patch]:
    """Legend entries for the four states."""
    return [
        Patch(facecolor=colour, alpha=1 if solid else STATE_OPACITY[state], label=state)
        for state, colour in STATE_COLOURS.items()
    ]


def trace(
    ax: Axes, values: np.ndarray, span: tuple[float, float], lane: Lane, colour: str = INK
) -> None:
    """Draw a signal so that it fills a lane. NaN leaves a gap."""
    times, line = outline(values, *span, COLUMNS)
    low, high = _usual_range(line[np.isfinite(line)], span[1] - span[0])
    share = (line.clip(low, high) - low) / (high - low) if high > low else line * 0 + 0.5
    heights = lane[0] + share * (lane[1] - lane[0])
    ax.plot(times, heights, color=colour, linewidth=0.7, transform=ax.get_xaxis_transform())


def _usual_range(values: np.ndarray, seconds: float) -> tuple[float, float]:
    """The values' range, but at most twice a usual beat's, so that a jolt does not flatten all."""
    if not len(values):
        return 0, 0
    parts = np.array_split(values, int(np.clip(seconds / _BEAT, 1, len(values) // 20 or 1)))
    low, high = np.median([(part.min(), part.max()) for part in parts], axis=0)
    margin = (high - low) / 2 or np.inf
    return max(values.min(), low - margin), min(values.max(), high + margin)


def name_lane(ax: Axes, name: str, lane: Lane) -> None:
    """Write a lane's name in the left margin."""
    ax.annotate(
        name,
        (0, sum(lane) / 2),
        xycoords="axes fraction",
        xytext=(-6, 0),
        textcoords="offset points",
        ha="right",
        va="center",
        fontsize="small",
    )


def fit_y_axis(ax: Axes, limits: tuple[float, float], lane: Lane, label: str) -> None:
    """Make the y axis run between its limits within one lane, leaving the rest for others."""
    per_share = (limits[1] - limits[0]) / (lane[1] - lane[0])
    ax.set_ylim(limits[0] - lane[0] * per_share, limits[1] + (1 - lane[1]) * per_share)
    ax.spines["left"].set_bounds(*limits)
    ax.set_ylabel(label, y=sum(lane) / 2)


def spectrogram(
    ax: Axes, levels: np.ndarray, span: tuple[float, float], highest: float, lane: Lane
) -> None:
    """Draw decibels of shape (times, frequencies), with a colour bar."""
    image = ax.imshow(
        levels.T,
        origin="lower",
        aspect="auto",
        extent=(*span, 0, highest),
        cmap="magma",
        vmin=-_DARKEST,
        vmax=0,
        interpolation="bilinear",
    )
    ax.set_yticks(np.arange(0, highest + 10, 200))
    fit_y_axis(ax, (0, highest), lane, "Frequency (Hz)")
    ax.figure.colorbar(image, ax=ax, label="Power (dB)", pad=0.015, fraction=0.04)
