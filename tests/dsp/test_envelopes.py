import numpy as np
import pytest

from hsml.dsp.envelopes import frame_means, moving_average, running_peak, shannon_energy


def test_frames_are_centred_even_when_the_hop_is_no_whole_number_of_samples():
    rate = 2756.25
    means = frame_means(np.arange(30_000) / rate, rate, 0.02, 0.01)
    np.testing.assert_allclose(means[1:-1], 0.01 * np.arange(1, len(means) - 1), atol=1 / rate)


def test_moving_average_is_centred_and_odd():
    assert moving_average(np.array([0, 0, 0, 3.0, 0, 0]), 100, 0.02).tolist() == [0, 0, 1, 1, 1, 0]


def test_moving_average_has_no_seams(monkeypatch):
    values = np.random.default_rng(0).random(100)
    whole = moving_average(values, 100, 0.09)
    monkeypatch.setattr("hsml.dsp.envelopes._BLOCK", 7)
    np.testing.assert_allclose(moving_average(values, 100, 0.09), whole)


def test_running_peak():
    assert running_peak(np.array([0, 0, 3.0, 1, 0, 0]), 100, 0.03).tolist() == [0, 3, 3, 3, 1, 0]


@pytest.mark.parametrize("order", [2, 3])
def test_shannon_energy_of_half_the_peak_the_peak_and_silence(order):
    energy = shannon_energy(np.repeat([-2.0, 4, 0], 100), 1000, 0.02, 0.01, order)
    assert energy[[5, 15, 25]] == pytest.approx([-(0.5**order) * np.log(0.5**order), 0, 0])
