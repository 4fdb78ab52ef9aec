import numpy as np
import pytest

from hsml.dsp import components as steps


def sounds(*pairs):
    return [steps.Sound(t - 0.02, t + 0.02, t, np.nan, t, height, height) for t, height in pairs]


def test_step_1_thresholds_at_a_share_of_the_maximum():
    envelope = np.zeros(1000)
    envelope[100:120], envelope[400:420], envelope[700:720] = 10, 0.49, 0.51
    assert steps.find_segments(envelope, 0.05, 0.1).tolist() == [[100, 120], [700, 720]]


@pytest.mark.parametrize(("gap", "count"), [(99, 1), (101, 2)])
def test_step_2_joins_near_segments(gap, count):
    envelope = np.concatenate([np.ones(20), np.zeros(gap), np.ones(20)])
    assert len(steps.find_segments(envelope, 0.05, 0.1)) == count


def test_steps_3_and_4_split_at_the_deepest_valley_not_at_a_ripple():
    envelope = np.array([0, 0.3, 0.2, 4, 5, 4.8, 4.9, 1, 2, 3, 1, 0])
    sound = steps.split_segment(envelope, 1, 11)
    assert (sound.first, sound.second, sound.peak) == (0.004, 0.009, 0.004)


def test_a_single_peak_has_no_second_component():
    sound = steps.split_segment(np.array([1.0, 2, 3, 2]), 0, 4)
    assert sound.first == 0.002
    assert np.isnan(sound.second)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ([(0, 1), (0.19, 2)], [0.19]),
        ([(0, 2), (0.19, 1)], [0]),
        ([(0, 2), (0.21, 1)], [0, 0.21]),
        ([(0, 3), (0.3, 2), (0.6, 1)], [0, 0.3]),
        ([(0, 1), (0.3, 3), (0.6, 2)], [0.3, 0.6]),
        ([(0, 3), (0.3, 2), (0.71, 1)], [0, 0.3, 0.71]),
    ],
)
def test_step_5_drops_the_weakest_of_crowded_sounds(given, kept):
    assert [sound.first for sound in steps.drop_false_sounds(sounds(*given), 0.2, 0.4)] == kept


@pytest.mark.parametrize(
    ("time", "labels"), [(0.94, [-1, -1]), (0.96, [0, -1]), (1.17, [0, -1]), (1.19, [-1, 0])]
)
def test_step_6_labels_by_the_delay_after_r(time, labels):
    assert steps.label_sounds(sounds((time, 1)), np.ones(1), np.ones(1), 0.05, 0.18).tolist() == [
        labels
    ]


def test_no_rr_interval_spans_a_gap():
    intervals = steps.rr_intervals(np.array([0.0, 1, 5, 6]), np.array([[1.5, 4.5], [5.5, 5.501]]))
    np.testing.assert_array_equal(intervals, [1, np.nan, 1, np.nan])


def test_the_snr_follows_equation_3():
    beat = np.zeros(1000)
    beat[50:52] = 2, -2
    signal = np.tile(beat, 100) + np.random.default_rng(0).normal(0, 0.1, 100_000)
    assert steps.signal_to_noise(signal, np.arange(100.0), 1, (0.7, 0.85)) == pytest.approx(
        20, abs=0.2
    )
