import numpy as np
import pytest

from hsml import Recording, Segmentation
from hsml.datasets import simulate_recording
from hsml.features import LongTermFeatures
from hsml.segmentation import GuvenSegmenter


def bursts(heights):
    """A 100 Hz burst of each height, at its time in seconds."""
    time = np.arange(8000) / 2000
    return sum(
        height * np.exp(-(((time - at) / 0.03) ** 2)) * np.cos(2 * np.pi * 100 * (time - at))
        for at, height in heights.items()
    )


def row(signal, timings):
    return LongTermFeatures().transform([Recording(signal, 2000, segmentation=timings)])[0]


def test_intervals_are_measured_and_never_span_a_missed_beat():
    timings = Segmentation([0, 1, 2, 4], [0.3, 1.4, 2.3, 4.4])
    assert row(np.zeros(10_000), timings)[:4] == pytest.approx([0.35, 0.65, 0.05, 0.05])


@pytest.mark.parametrize("gain", [1, -50])
def test_ratios_set_the_sounds_against_all_candidates(gain):
    # Four sounds, one rejected candidate, and one peak too low to be a candidate.
    signal = gain * bursts({0.5: 1, 0.8: 1, 1.5: 1, 1.8: 1, 2.5: 0.5, 3.0: 0.1})
    found = row(signal, Segmentation([0.53, 1.47], [0.8, 1.8]))
    assert found[4:] == pytest.approx([4 / 5, 1 / 0.9], abs=0.01)


def test_peaks_outside_a_references_annotated_stretch_are_not_candidates():
    signal = bursts({0.5: 0.2, 0.8: 0.2, 2.5: 1})
    assert row(signal, Segmentation([0.5], [0.8], annotated=[[0.3, 1]]))[4:] == pytest.approx(
        [1, 1]
    )


def test_guven_segmenters_own_ratios_are_used():
    recording, truth = simulate_recording(noise=0.1, random_state=0)
    (segmented,) = GuvenSegmenter(threshold=0.05, labelling="rhythm").transform([recording])
    found, details = LongTermFeatures().transform([segmented])[0], segmented.segmentation.details
    assert found[4:].tolist() == [details["peak_count_ratio"], details["peak_amplitude_ratio"]]
    assert found[:2] == pytest.approx([truth.systoles.mean(), truth.diastoles.mean()], abs=0.03)


@pytest.mark.filterwarnings("error")
def test_the_unmeasurable_is_nan():
    assert np.isnan(row(np.zeros(1), Segmentation())).all()
    one_beat = row(bursts({0.5: 1, 0.8: 1}), Segmentation([0.5], [0.8]))
    assert np.isnan(one_beat).tolist() == [False, True, True, True, False, False]


def test_a_missing_segmenter_is_explained():
    with pytest.raises(ValueError, match="put a segmenter before it"):
        row(np.zeros(4000), None)
