"""A model's answers for recordings and for people, with "unsure" where it should give none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

import hsml
from hsml._text import class_names
from hsml.evaluation.classification import _positive
from hsml.recording import Recording

from .choices import make_segmenter, set_resources
from .rows import Row

UNSURE = "unsure"


@dataclass(frozen=True)
class Verdict:
    """What is known of one recording. An unusable one has no class and no probabilities."""

    name: str
    quality: Any
    decided: int | None = None
    probabilities: np.ndarray | None = None


class Judge:
    """The model in a file, or the murmur detector, called on recordings that are in memory."""

    def __init__(self, path: Path | None, cache: Path | None) -> None:
        self.segmenter = make_segmenter(None, (), cache)
        if path is None:
            self.model = hsml.MurmurDetector()
            self.names = ["no murmur", "murmur"]
            self.about = "This is murmur detection, not diagnosis."
        else:
            self.model = hsml.load_model(path)
            self.model = getattr(self.model, "best_estimator_", self.model)
            if not (hasattr(self.model, "classes_") and _takes_recordings(self.model)):
                kind = type(self.model).__name__
                raise ValueError(f"{path}: holds a {kind}, not a fitted classifier of recordings")
            self.names = list(class_names(self.model.classes_).values())
            self.about = f"The answers are those of the model {path.name}."
        set_resources(self.model, n_jobs=None, cache=cache)
        # Of two classes only one probability is shown: that of the class to be caught.
        positive = _positive(np.array(self.names))
        self.shown = range(len(self.names)) if positive is None else [positive]

    def __call__(self, recordings: list[Recording]) -> list[Verdict]:
        return self.verdicts(self.segmenter.transform(recordings))

    def verdicts(self, segmented: list[Recording]) -> list[Verdict]:
        """Judge recordings that carry the default segmentation, which is then not made again."""
        qualities = hsml.signal_quality(segmented)
        usable = [one for one, quality in zip(segmented, qualities, strict=True) if quality.usable]
        answers = iter(self._answers(usable) if usable else [])
        return [
            Verdict(str(one.name), quality, *(next(answers) if quality.usable else ()))
            for one, quality in zip(segmented, qualities, strict=True)
        ]

    def row(self, verdict: Verdict) -> Row:
        """One recording's row of `hsml predict`."""
        quality = {"quality": round(verdict.quality.score, 3), "reason": verdict.quality.reason}
        answer = self.answer(verdict.decided, verdict.probabilities)
        return {"file": verdict.name, **answer, **quality}

    def answer(self, decided: int | None, probabilities: np.ndarray | None) -> Row:
        """The prediction, and a column for each probability that is shown."""
        row: Row = {"prediction": UNSURE if decided is None else self.names[decided]}
        for k in self.shown if hasattr(self.model, "predict_proba") else ():
            stated = math.nan if probabilities is None else round(float(probabilities[k]), 4)
            row[f"probability_{self.names[k]}"] = stated
        return row

    def by_person(self, verdicts: Sequence[Verdict], rule: str) -> list[Row]:
        """A row for each person, from those of their recordings that are usable."""
        if not hasattr(self.model, "predict_proba"):
            raise ValueError("--combine needs a model that gives probabilities")
        people: dict[str, list[Verdict]] = {}
        for verdict in verdicts:
            people.setdefault(person_of(Path(verdict.name), rule), []).append(verdict)
        rows = []
        for person, own in people.items():
            usable = [verdict.probabilities for verdict in own if verdict.quality.usable]
            answer, reasons = self.answer(None, None), [verdict.quality.reason for verdict in own]
            if usable:
                combined = self._combined(np.array(usable))
                answer, reasons = self.answer(int(self._decide(combined[None])[0]), combined), []
            counts = {"recordings": len(own), "usable": len(usable)}
            reason = ", ".join(dict.fromkeys(reasons)) or None
            rows.append({"person": person, **answer, **counts, "reason": reason})
        return rows

    def _answers(self, X: Any) -> list[tuple[int, np.ndarray | None]]:
        model = self.model
        while isinstance(model, Pipeline):  # so that features are not extracted twice
            X, model = model[:-1].transform(X) if len(model) > 1 else X, model[-1]
        probabilities = model.predict_proba(X) if hasattr(model, "predict_proba") else None
        if hasattr(model, "_decide"):
            decided = self._decide(probabilities)
        else:
            decided = np.argmax(model.predict(X)[:, None] == model.classes_, axis=1)
        rows = [None] * len(decided) if probabilities is None else probabilities
        return list(zip(decided.tolist(), rows, strict=True))


def person_of(path: Path, rule: str) -> str:
    """Name the person in a file: by "folder", by "prefix" within its folder, or "all" as one."""
    if rule == "prefix":
        return str(path.with_name(path.stem.partition("_")[0] or path.stem))
    return str(path.parent) if rule == "folder" else "all"


def _takes_recordings(model: Any) -> bool:
    from hsml._base import RecordingEstimator

    return isinstance(model, RecordingEstimator) or any(
        isinstance(part, RecordingEstimator) for part in model.get_params().values()
    )
