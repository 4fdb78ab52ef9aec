import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from hsml.dsp.filters import butterworth


@pytest.mark.parametrize("length", [1, 2, 20, 500])
def test_butterworth_equals_sosfiltfilt_at_any_length(length):
    signal = np.random.default_rng(0).standard_normal(length)
    sections = butter(4, [25, 400], "band", fs=2000, output="sos")
    expected = sosfiltfilt(sections, signal, padlen=min(27, length - 1))
    np.testing.assert_allclose(butterworth(signal, 2000, low=25, high=400), expected, atol=1e-12)


def test_an_edge_past_nyquist_is_open():
    signal = np.random.default_rng(0).standard_normal(100)
    np.testing.assert_array_equal(
        butterworth(signal, 500, low=25, high=400), butterworth(signal, 500, low=25)
    )
