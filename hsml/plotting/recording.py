"""Pictures of one recording with its segmentations."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hsml.recording import Recording, Segmentation
from hsml.segmentation.scoring import event_f1

from . import lanes, traces
from .style import GREEN, INK, Display, legend_above, plain

Kind = Literal["envelope", "spectrogram"]
_STRIP, _GAP, _ECG = 0.07, 0.025, 0.2  # shares of the height
_MOST_FRAMES = 24_000
_LONGEST_ENVELOPE = 120  # seconds; over more, its peaks run together into a block


def check_kind(kind: str) -> None:
    """Refuse a kind of picture that does not exist."""
    if kind not in ("envelope", "spectrogram"):
        raise ValueError(f"kind must be 'envelope' or 'spectrogram', not {kind!r}")


class RecordingDisplay(Display):
    """A recording with S1, systole, S2 and diastole shaded, and its ECG if it has one.

    Parameters
    ----------
    recording : Recording or path
        The sound.
    segmentation : Segmentation, default=None
        The timings to shade. None is those that the recording carries, if any.
    reference : Segmentation, default=None
        The truth, drawn as a strip below. It is blank where nothing was annotated.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from hsml.datasets import simulate_recording
    >>> display = RecordingDisplay(*simulate_recording(random_state=0)).plot(end=4)
    >>> display.ax_.get_xlabel()
    'Time (s)'
    """

    def __init__(
        self,
        recording: Recording | str | os.PathLike[str],
        segmentation: Segmentation | None = None,
        *,
        reference: Segmentation | None = None,
    ) -> None:
        self.recording = recording
        self.segmentation = segmentation
        self.reference = reference

    @classmethod
    def from_estimator(
        cls,
        segmenter: Any,
        recording: Recording | str | os.PathLike[str],
        *,
        reference: Segmentation | None = None,
        kind: Kind = "envelope",
        start: float = 0,
        end: float | None = None,
        ax: Axes | None = None,
    ) -> RecordingDisplay:
        """Segment the whole recording with `segmenter`, and draw it as `plot` does."""
        display = cls(segmenter.transform([recording])[0], reference=reference)
        return display.plot(ax, kind=kind, start=start, end=end)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Kind = "envelope",
        start: float = 0,
        end: float | None = None,
    ) -> RecordingDisplay:
        """Draw the recording, and return this display.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        kind : {"envelope", "spectrogram"}, default="envelope"
            The waveform under its envelope, or power by time and frequency.
        start, end : float, default=0 and None
            The stretch to show, in seconds. None is the end of the recording.
        """
        check_kind(kind)
        recording = traces.loaded(self.recording)
        found = traces.timings_for(recording, self.segmentation)
        sound = traces.excerpt(recording, start, end)
        span = (sound.start, sound.end)
        ax = self._axes(ax, (11, 3.2 if recording.ecg is None else 3.9))

        bottom, top = 0.0, 1.0
        if recording.ecg is not None:
            lead = traces.cut(recording, recording.ecg, *span)
            lanes.trace(ax, lead, span, (top - _ECG, top - 0.01), GREEN)
            lanes.name_lane(ax, "ECG", (top - _ECG, top))
            top -= _ECG + _GAP
        strips = {"reference": self.reference, "found": found if kind == "spectrogram" else None}
        for name, timings in strips.items():
            if timings is not None:
                lanes.shade(ax, timings, span, (bottom, bottom + _STRIP), solid=True)
                lanes.name_lane(ax, name, (bottom, bottom + _STRIP))
                bottom += _STRIP + _GAP

        if kind == "spectrogram":
            _draw_spectrogram(ax, sound, (bottom + _GAP, top))
        else:
            if found is not None:
                lanes.shade(ax, found, span, (bottom, top), solid=False)
            _draw_waveform(ax, sound, (bottom, top))
        if found is not None or self.reference is not None:
            legend_above(ax, lanes.state_handles(solid=kind == "spectrogram" or found is None))
        _finish(ax, recording, span)
        return self


class ComparisonDisplay(Display):
    """Several segmentations of one recording, stacked under its waveform.

    Parameters
    ----------
    recording : Recording or path
        The sound.
    segmentations : mapping of str to Segmentation
        A strip is drawn for each, under its name.
    reference : Segmentation, default=None
        The truth. It is shaded over the waveform, and each strip gets its event F1 on the whole
        recording.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from hsml.datasets import simulate_recording
    >>> recording, truth = simulate_recording(random_state=0)
    >>> display = ComparisonDisplay(recording, {"mine": truth}, reference=truth).plot()
    >>> display.ax_.texts[-1].get_text()
    'mine (F1 1.00)'
    """

    def __init__(
        self,
        recording: Recording | str | os.PathLike[str],
        segmentations: Mapping[str, Segmentation],
        *,
        reference: Segmentation | None = None,
    ) -> None:
        self.recording = recording
        self.segmentations = segmentations
        self.reference = reference

    @classmethod
    def from_estimators(
        cls,
        segmenters: Mapping[str, Any] | Iterable[Any],
        recording: Recording | str | os.PathLike[str],
        *,
        reference: Segmentation | None = None,
        start: float = 0,
        end: float | None = None,
        ax: Axes | None = None,
    ) -> ComparisonDisplay:
        """Run a list of segmenters, or a mapping of names to them, and draw as `plot` does."""
        named: Any = segmenters
        if not isinstance(segmenters, Mapping):
            named = {_title(segmenter): segmenter for segmenter in segmenters}
        found = {name: one.predict([recording])[0] for name, one in named.items()}
        return cls(recording, found, reference=reference).plot(ax, start=start, end=end)

    def plot(
        self, ax: Axes | None = None, *, start: float = 0, end: float | None = None
    ) -> ComparisonDisplay:
        """Draw the comparison, and return this display.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        start, end : float, default=0 and None
            The stretch to show, in seconds. None is the end of the recording.
        """
        recording = traces.loaded(self.recording)
        sound = traces.excerpt(recording, start, end)
        span = (sound.start, sound.end)
        count = len(self.segmentations)
        ax = self._axes(ax, (11, 2.3 + 0.32 * count))
        row = 1 / (count + 5)

        waveform = (count * row + _GAP, 1.0)
        _draw_waveform(ax, sound, waveform)
        if self.reference is not None:
            lanes.shade(ax, self.reference, span, waveform, solid=False)
        for place, (name, found) in enumerate(self.segmentations.items()):
            lane = ((count - place - 0.9) * row, (count - place - 0.15) * row)
            lanes.shade(ax, found, span, lane, solid=True)
            label = plain(name, 40)
            if self.reference is not None:
                label += f" (F1 {event_f1([self.reference], [found]):.2f})"
            lanes.name_lane(ax, label, lane)
        handles: list[Any] = lanes.state_handles(solid=True)
        if self.reference is not None:
            handles.insert(0, Line2D([], [], linestyle="", label="waveform shaded by reference:"))
        legend_above(ax, handles)
        _finish(ax, recording, span)
        return self


def _title(segmenter: Any) -> str:
    """Its short name, with any parameters that were changed."""
    return " ".join(repr(segmenter).split()).replace("Segmenter", "", 1).removesuffix("()")


def _draw_waveform(ax: Axes, sound: traces.Excerpt, lane: lanes.Lane) -> None:
    span, limit = (sound.start, sound.end), 1.15
    times, line = traces.outline(sound.signal, *span, lanes.COLUMNS)
    ax.plot(times, line.clip(-limit, limit), color="#555555", linewidth=0.5)
    if sound.end - sound.start <= _LONGEST_ENVELOPE:
        times, line = traces.outline(traces.envelope(sound.signal), *span, lanes.COLUMNS)
        ax.plot(times, line.clip(max=limit), color=INK, linewidth=1)
    ax.set_yticks([-1, 0, 1])
    lanes.fit_y_axis(ax, (-limit, limit), lane, "Amplitude (relative)")


def _draw_spectrogram(ax: Axes, sound: traces.Excerpt, lane: lanes.Lane) -> None:
    length = sound.end - sound.start
    columns = int(np.clip(length / 0.005, 2, lanes.COLUMNS // 2))
    # A long recording's column is the mean of several frames, or it would hit beats by chance.
    frames = int(np.clip(length / columns / 0.02, 1, _MOST_FRAMES // columns))
    times = (np.arange(columns * frames) + 0.5) * length / (columns * frames)
    frequencies, power = traces.spectra(sound.signal, times.reshape(columns, frames))
    power = power.mean(axis=1)
    levels = traces.decibels(power, float(np.quantile(power.max(axis=1), 0.99)))
    lanes.spectrogram(ax, levels, (sound.start, sound.end), frequencies[-1], lane)


def _finish(ax: Axes, recording: Recording, span: tuple[float, float]) -> None:
    ax.set(xlim=span, xlabel="Time (s)")
    if recording.name:
        ax.set_title(plain(recording.name, 50), loc="left", fontsize="medium")
