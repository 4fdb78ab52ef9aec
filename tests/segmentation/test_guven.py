import numpy as np
import pytest

from hsml.segmentation import GuvenSegmenter
from hsml.segmentation.guven import reject_crowded


def f1(case, **parameters):
    return GuvenSegmenter(**parameters).score([case[0]], [case[1]], tolerance=0.015)


def test_candidates_exceed_30_percent_of_the_maximum(heart):
    extra = heart(([2.35], 50, 0.2, 0.02), cycle=1.2, systole=0.45)
    assert f1(extra) == 1
    assert f1(extra, threshold=0.1) < 1


def test_the_low_pass_filter_removes_a_high_pitched_sound(heart):
    extra = heart(([2.35], 400, 1, 0.02), cycle=1.2, systole=0.45)
    assert f1(extra) == 1
    assert f1(extra, high_cutoff=600) < 1


def test_the_lower_of_two_peaks_within_50_ms_is_rejected(bursts):
    recording = bursts(([1, 2, 3], 150, 1, 0.004), ([3.04], 150, 0.7, 0.004), duration=4)

    def count(**parameters):
        segmenter = GuvenSegmenter(window=0.01, max_cycle=9, **parameters)
        return len(segmenter.predict([recording])[0].to_frame())

    assert (count(), count(min_gap=0.03)) == (3, 4)


def test_the_400_ms_rule_spares_s2_and_rejects_a_click_between(heart):
    case = heart((np.arange(0.45, 5.5, 0.8), 50, 0.5, 0.015))
    assert f1(case) == 1
    assert f1(case, min_cycle=0.2) < 0.9


@pytest.mark.parametrize(
    ("heights", "kept"), [([1, 2, 3], [1, 2]), ([3, 1, 2], [0, 2]), ([3, 2, 1], [0, 1])]
)
def test_the_lowest_of_three_crowded_peaks_goes(heights, kept):
    assert reject_crowded(np.arange(3), np.array(heights), cycle=2.5).tolist() == kept
    assert reject_crowded(np.arange(3), np.array(heights), cycle=2).tolist() == [0, 1, 2]


def test_a_long_gap_lowers_the_threshold(heart):
    case = heart(s2_height=0.15, cycle=0.9)
    assert f1(case) == 1
    assert f1(case, max_cycle=2.5) < 0.7
    assert f1(case, min_threshold=0.25) < 0.7


def test_one_loud_knock_does_not_hide_the_heart(heart):
    assert f1(heart(([5.85], 50, 8, 0.02))) > 0.9


def test_peak_ratios(heart):
    def ratios(*extras):
        recording, _ = heart(*extras, s2_height=1)
        return dict(GuvenSegmenter(window=0.02).predict([recording])[0].details)

    assert ratios() == {"peak_count_ratio": 1, "peak_amplitude_ratio": 1}
    assert ratios((np.arange(0.45, 5.5, 0.8), 50, 0.5, 0.02)) == pytest.approx(
        {"peak_count_ratio": 2 / 3, "peak_amplitude_ratio": 1 / (2.5 / 3)}, rel=0.02
    )
