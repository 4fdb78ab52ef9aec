import numpy as np
import pytest
from scipy.signal import butter, sosfreqz

from hsml.dsp.spectra import hilbert_envelope, stft_envelope

T = np.arange(8000) / 4000


@pytest.mark.parametrize("pitch", [20, 40, 100, 190, 250])
def test_hilbert_envelope_of_a_tone_is_the_gain_of_the_two_filters(pitch):
    sections = np.vstack(
        [butter(4, 40, "high", fs=4000, output="sos"), butter(10, 190, fs=4000, output="sos")]
    )
    gain = abs(sosfreqz(sections, [pitch], fs=4000)[1][0])
    envelope, rate = hilbert_envelope(np.sin(2 * np.pi * pitch * T), 4000, (40, 190), (4, 10))
    assert (rate, len(envelope)) == (1000, 2000)
    np.testing.assert_allclose(envelope[500:1500], gain, rtol=0.01)


def test_stft_envelope_is_the_greatest_power_of_a_plain_spectrogram():
    signal = np.exp(-0.5 * ((T - 1) / 0.03) ** 2) * np.cos(2 * np.pi * 70 * T)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(signal, (64, 63)), 128)[::4]
    expected = (np.abs(np.fft.rfft(frames * np.hamming(128))) ** 2).max(axis=1)
    envelope, rate = stft_envelope(signal, 4000, (20, 120), (4, 10), 0.032, 0.96875)
    assert rate == 1000
    np.testing.assert_allclose(envelope / envelope.max(), expected / expected.max(), atol=0.01)
