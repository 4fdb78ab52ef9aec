import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from hsml import Recording, Segmentation
from hsml.datasets import simulate_recording
from hsml.features import ComponentFeatures
from hsml.segmentation import GiordanoSegmenter


def features(X):
    pipe = make_pipeline(GiordanoSegmenter(), ComponentFeatures()).set_output(transform="pandas")
    return pipe.fit_transform(X)


def test_the_row_holds_the_simulated_splits():
    recording, _ = simulate_recording(s1_split=0.035, s2_split=0.05, ecg=True, random_state=0)
    row = features([recording]).iloc[0]
    assert row["s1_split_median"] == pytest.approx(0.035, abs=0.003)
    assert row["s2_split_median"] == pytest.approx(0.05, abs=0.003)
    assert row["r_to_aortic_std"] < 0.01
    assert row["s1_found_share"] > 0.9
    assert row["component_snr"] > 30


def test_silence_is_a_row_of_nan():
    assert features([Recording(np.zeros(4000), 2000, ecg=np.zeros(4000))]).isna().all(axis=None)


def test_timings_from_another_segmenter_are_refused():
    recording = simulate_recording(2)[0].with_segmentation(Segmentation([1], [1.3]))
    with pytest.raises(ValueError, match="GiordanoSegmenter, which needs an ECG"):
        ComponentFeatures().transform([recording])
