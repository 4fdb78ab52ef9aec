import json
from typing import ClassVar

import numpy as np
import pytest

from hsml import Dataset, Recording, Segmentation
from hsml.datasets import simulate_dataset
from hsml.evaluation import evaluate_segmentation, event_f1
from hsml.io.reading import open_recording
from hsml.segmentation import BaseSegmenter, GiordanoSegmenter, HSMMSegmenter

BEATS = np.array([0.5, 1.5])


class Clock(BaseSegmenter):
    param_grid: ClassVar = {"delay": [0.0, 0.1, 0.2]}
    calls: ClassVar = []

    def __init__(self, delay=0.0, fails_on=None):
        self.delay = delay
        self.fails_on = fails_on

    def find_sounds(self, recording):
        self.calls.append((self.delay, recording.name))
        if recording.name == self.fails_on:
            raise IndexError("lost")
        return Segmentation(BEATS + self.delay, BEATS[:1] + 0.3 + self.delay)


class Learner(Clock):
    def fit(self, X, y):
        self.people_ = {recording.name[0] for recording in X}
        return self

    def find_sounds(self, recording):
        assert recording.name[0] not in self.people_
        return super().find_sounds(recording)

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.requires_fit = True
        return tags


def study(delays):
    """Two recordings of each person, whose true sounds are late by these delays."""
    names = [f"{person}{visit}" for person in range(len(delays)) for visit in "ab"]
    truths = [None if d is None else Segmentation(BEATS + d, BEATS + 0.3 + d) for d in delays]
    return Dataset(
        [Recording(np.arange(1500) % 7, 500, name=name) for name in names],
        [0] * len(names),
        groups=[name[0] for name in names],
        sources=["ward" if name[0] == "0" else "home" for name in names],
        segmentations=[truth for truth in truths for _ in "ab"],
    )


def test_the_figures_are_those_counted_by_hand():
    data = study([0.1, 0.02, 0.04, None])
    result = evaluate_segmentation(Clock(), data)
    expected = {
        "f1": 4 / 7,
        "s1_sensitivity": 2 / 3,
        "s1_precision": 2 / 3,
        "s2_sensitivity": 1 / 3,
        "s2_precision": 2 / 3,
        "s2_f1": 4 / 9,
        "timing_error_ms": 30,
        "recordings": 6,
        "failures": 0,
    }
    assert result.summary.loc["Clock", list(expected)].to_dict() == pytest.approx(expected)
    assert event_f1(data.segmentations, Clock().predict(data.recordings)) == pytest.approx(4 / 7)
    assert result.by_source.loc["Clock", "f1"].to_dict() == pytest.approx(
        {"home": 6 / 7, "ward": 0}
    )
    assert "0.571" in str(result)
    assert (
        json.loads(json.dumps(result.to_dict(), allow_nan=False))["summary"][0]["recordings"] == 6
    )


def test_the_tolerance_is_a_parameter():
    assert evaluate_segmentation(Clock(), study([0.1]), tolerance=0.11).summary["s1_f1"].item() == 1


def test_a_failure_is_all_misses_and_is_reported():
    result = evaluate_segmentation({"mine": Clock(fails_on="0b")}, study([0, 0]))
    assert result.summary.loc["mine", ["s1_sensitivity", "failures"]].tolist() == [0.75, 1]
    assert result.recordings.loc[1, "error"] == "IndexError: lost"
    assert "failed on 1 of 4" in result.warnings[0]


@pytest.mark.parametrize("segmenter", [Clock(), Learner()])
def test_an_unreadable_file_costs_only_its_row(segmenter, tmp_path):
    data = study([0, 0, 0])
    recordings = [open_recording(tmp_path / "gone.wav"), *data.recordings[1:]]
    data = Dataset(recordings, data.labels, data.groups, segmentations=data.segmentations)
    result = evaluate_segmentation(segmenter, data, cv=3)
    assert result.summary["s1_sensitivity"].item() == pytest.approx(5 / 6)
    assert "gone.wav" in result.warnings[0]


def test_tuning_runs_each_setting_once_on_each_recording():
    Clock.calls.clear()
    result = evaluate_segmentation(Clock(), study([0.2] * 5), tune=True)
    assert len(Clock.calls) == len(set(Clock.calls)) == 3 * 10
    assert result.best_params == {"Clock": [{"delay": 0.2}] * 5}
    assert result.summary["s1_f1"].item() == 1


def test_tuning_never_sees_the_tested_person():
    result = evaluate_segmentation(Clock(), study([0.1, 0.2]), tune=True, cv=2)
    assert result.summary["s1_f1"].item() == 0


@pytest.mark.parametrize(("tune", "f1"), [(False, 0), (True, 1)])
def test_a_learner_is_trained_on_other_people(tune, f1):
    learner = Learner()
    summary = evaluate_segmentation(learner, study([0.1] * 6), tune=tune, cv=2).summary
    assert (summary["failures"].item(), summary["s1_f1"].item()) == (0, f1)
    assert not hasattr(learner, "people_")


def test_two_of_one_class_get_their_own_rows():
    summary = evaluate_segmentation([Clock(), Clock(0.1)], study([0.1])).summary
    assert summary["s1_f1"].to_dict() == {"Clock 1": 0, "Clock 2": 1}


@pytest.mark.parametrize(
    ("segmenter", "delays", "options", "message"),
    [
        (Clock(), [None], {}, "reference"),
        (Clock(), [0, 0], {"tune": True}, "at least 5 people"),
        (Clock(), [0], {"tolerance": 0}, "tolerance"),
        (GiordanoSegmenter(threshold=2), [0], {}, "threshold"),
        ([], [0], {}, "no segmenter"),
    ],
)
def test_misuse_is_explained(segmenter, delays, options, message):
    with pytest.raises(ValueError, match=message):
        evaluate_segmentation(segmenter, study(delays), **options)


def test_shipped_weights_come_with_a_warning_and_retrained_ones_do_not():
    data = simulate_dataset(4, duration=3)
    data = Dataset(data.recordings, data.labels, data.groups, segmentations=data.segmentations)
    methods = {"shipped": HSMMSegmenter(), "retrained": HSMMSegmenter(pretrained=False, n_steps=2)}
    result = evaluate_segmentation(methods, data, cv=2)
    assert result.summary["failures"].sum() == 0
    assert result.summary.loc["shipped", "f1"] > 0.95 > result.summary.loc["retrained", "f1"]
    assert [warning.split()[0] for warning in result.warnings] == ["shipped"]
