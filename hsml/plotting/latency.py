"""When the four valves close, beat by beat."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes

from hsml.recording import Recording

from .style import BLUE, ORANGE, SKY, VERMILION, Display

if TYPE_CHECKING:
    import pandas as pd

_VALVES = {
    "pulmonary": (ORANGE, "^"),
    "aortic": (VERMILION, "s"),
    "tricuspid": (SKY, "v"),
    "mitral": (BLUE, "o"),
}


class LatencyDisplay(Display):
    """The delay from the ECG's R peak to each component of S1 and S2.

    Parameters
    ----------
    latencies : DataFrame
        What `GiordanoSegmenter.latencies` returned. For one recording every beat is drawn; for
        several, each recording's medians.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from hsml.datasets import simulate_recording
    >>> from hsml.segmentation import GiordanoSegmenter
    >>> recording, _ = simulate_recording(ecg=True, random_state=0)
    >>> LatencyDisplay.from_estimator(GiordanoSegmenter(), recording).ax_.get_ylabel()
    'Delay after the R peak (ms)'
    """

    def __init__(self, latencies: pd.DataFrame) -> None:
        self.latencies = latencies

    @classmethod
    def from_estimator(
        cls,
        segmenter: Any,
        recording: Recording | str | os.PathLike[str],
        *,
        ax: Axes | None = None,
    ) -> LatencyDisplay:
        """Measure a recording that has an ECG with a `GiordanoSegmenter`, and draw the result."""
        if not hasattr(segmenter, "latencies"):
            raise ValueError(
                f"{type(segmenter).__name__} measures no latencies: use GiordanoSegmenter"
            )
        return cls(segmenter.latencies([recording])).plot(ax)

    def plot(self, ax: Axes | None = None) -> LatencyDisplay:
        """Draw the latencies into `ax`, or a new figure, and return this display."""
        from matplotlib.ticker import MaxNLocator

        ax, table = self._axes(ax, (8, 4)), self.latencies
        if table["recording"].nunique() > 1:
            table = table.groupby("recording").median()
            places = table.index
            ax.set_xlabel("Recording (position in X)")
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        else:
            places = table["r_peak"]
            ax.set_xlabel("Time of the R peak (s)")
        for valve, (colour, marker) in _VALVES.items():
            delays = 1000 * table[f"r_to_{valve}"]
            found = delays.dropna()
            label = f"{valve}: {found.median():.0f} ms" if len(found) else f"{valve}: not found"
            size = 5 if len(table) < 100 else 2
            ax.plot(places, delays, marker, color=colour, markersize=size, label=label)
            if len(found):
                ax.axhline(found.median(), color=colour, linewidth=0.8, alpha=0.6)
        ax.set_ylabel("Delay after the R peak (ms)")
        ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))
        ax.legend(
            title="Median",
            ncols=2,
            frameon=False,
            fontsize="small",
            loc="lower right",
            bbox_to_anchor=(1, 1),
            borderaxespad=0,
        )
        return self
