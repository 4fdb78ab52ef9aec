import numpy as np
import pytest
import pywt

from hsml.dsp.wavelets import approximation, details


@pytest.mark.parametrize("length", [2000, 2001, 2077])
@pytest.mark.parametrize("wavelet", ["db5", "db6"])
def test_bands_equal_the_multiresolution_analysis_of_pywavelets(length, wavelet):
    signal = np.random.default_rng(0).standard_normal(length)
    a6, d6, d5, _, d3, *_ = pywt.mra(signal, wavelet, 6, transform="dwt", mode="symmetric")
    np.testing.assert_allclose(approximation(signal, wavelet, 6), a6, atol=1e-12)
    np.testing.assert_allclose(details(signal, wavelet, (3, 5, 6)), d3 + d5 + d6, atol=1e-12)
