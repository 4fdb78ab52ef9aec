import numpy as np
import pytest

from hsml import Recording, Segmentation


@pytest.fixture
def bursts():
    """Make a recording of Gaussian tone bursts: (times, hertz, height, deviation in seconds)."""

    def make(*kinds, duration=6.0, rate=2000, noise=0.002):
        t = np.arange(round(duration * rate)) / rate
        signal = noise * np.random.default_rng(0).standard_normal(len(t))
        for times, pitch, height, width in kinds:
            for lag in t - np.reshape(times, (-1, 1)):
                signal += (
                    height * np.exp(-0.5 * (lag / width) ** 2) * np.cos(2 * np.pi * pitch * lag)
                )
        return Recording(signal, rate)

    return make


@pytest.fixture
def heart(bursts):
    """Make a steady heartbeat of tone bursts, plus any other bursts, with its true timings."""

    def make(
        *extras, cycle=0.8, systole=0.3, pitches=(50, 60), s2_height=0.7, duration=6.0, **more
    ):
        s1 = np.arange(0.3, duration - systole - 0.15, cycle)
        sounds = (s1, pitches[0], 1.0, 0.02), (s1 + systole, pitches[1], s2_height, 0.015)
        return bursts(*sounds, *extras, duration=duration, **more), Segmentation(s1, s1 + systole)

    return make
