import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as configured
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hsml import Segmentation
from hsml.recording.timings import timings_digest, whole_beats

TIMES = st.lists(st.integers(0, 200).map(lambda x: x / 20), max_size=25)
STRETCHES = st.none() | st.lists(st.lists(st.floats(0, 10), min_size=2, max_size=2).map(sorted))


@configured(max_examples=80)
@given(TIMES, TIMES, STRETCHES)
def test_any_times_give_consistent_intervals(s1, s2, annotated):
    found = Segmentation(s1, s2, annotated=annotated)
    assert (found.s1.tolist(), found.s2.tolist()) == (sorted(s1), sorted(s2))
    assert found == Segmentation(s1[::-1], s2[::-1], annotated=annotated)
    assert found == pickle.loads(pickle.dumps(found))
    assert np.isnan(found.heart_rate) or 25 <= found.heart_rate <= 260
    assert (np.concatenate([found.systoles, found.diastoles]) > 0).all()
    for start, end in [*found.systole_bounds, *found.diastole_bounds]:
        assert not any(start < time < end for time in s1 + s2)
        assert annotated is None or any(a <= start and end <= b for a, b in found.annotated)
    for first, second, following in whole_beats(found):
        assert found.s1[first] < found.s2[second] < found.s1[following]
    assert found.to_frame()["time"].tolist() == sorted(s1 + s2)


@given(st.integers(35, 200), st.integers(2, 20), st.sampled_from(["s1", "s2", "beat", "between"]))
def test_no_interval_spans_a_missed_sound(rate, place, missed):
    cycle = 60 / rate
    systole = min(0.4, 0.45 * cycle)
    s1 = np.arange(24) * cycle
    lost = {
        "s1": (place, []),
        "s2": ([], place),
        "beat": (place, place),
        "between": (place + 1, place),
    }
    found = Segmentation(np.delete(s1, lost[missed][0]), np.delete(s1 + systole, lost[missed][1]))
    assert_allclose(found.systoles, systole)
    assert_allclose(found.diastoles, cycle - systole)
    assert found.heart_rate == pytest.approx(rate)


def test_a_pause_in_a_reference_is_real_but_a_hole_is_not():
    s1 = np.array([0, 1, 2, 4, 5])
    assert Segmentation(s1, s1 + 0.3, annotated=[[0, 6]]).diastoles.max() == pytest.approx(1.7)
    holed = Segmentation(s1, s1 + 0.3, annotated=[[3.9, 6], [0, 1], [1, 2.4]])
    assert holed.annotated.tolist() == [[0, 2.4], [3.9, 6]]
    assert_allclose(holed.diastoles, [0.7] * 3)


def test_nothing_found_has_no_heart_rate():
    found = Segmentation()
    assert np.isnan(found.heart_rate)
    assert (found.s1_bounds.shape, len(found.systoles), len(found.to_frame())) == ((0, 2), 0, 0)


def test_bounds_are_sorted_with_their_sounds_and_cannot_be_changed():
    found = Segmentation([2, 1], s1_bounds=[[1.9, 2.1], [0.8, 1.2]])
    assert found.s1_bounds.tolist() == [[0.8, 1.2], [1.9, 2.1]]
    with pytest.raises(ValueError, match="read-only"):
        found.s1[0] = 0


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"s1": [np.nan]}, "finite times"),
        ({"s2": [[1]]}, "1-D"),
        ({"s1": [1], "s1_bounds": [[2, 1]]}, "ends before it starts"),
        ({"s1": [1], "s1_bounds": []}, "0 rows for 1"),
        ({"annotated": [1, 2]}, r"shape \(n, 2\)"),
    ],
)
def test_bad_timings_are_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Segmentation(**fields)


def test_the_digest_follows_all_that_features_can_read():
    variants = [
        Segmentation([1]),
        Segmentation([], [1]),
        Segmentation([1], s1_bounds=[[0, 2]]),
        Segmentation([1], annotated=[]),
        Segmentation([1], details={"snr": 1.0}),
        Segmentation([1], details={"snr": 2.0}),
    ]
    assert len(set(map(timings_digest, variants))) == len(variants)
