import numpy as np
import pytest

from hsml.datasets import simulate_recording


@pytest.fixture(scope="session")
def heart():
    """Three seconds at 2 kHz with an ECG, both on the grid of 16-bit samples."""
    recording, _ = simulate_recording(3.0, ecg=True, random_state=0)
    return [
        np.round(x / np.abs(x).max() * 16_000) / 32_768 for x in (recording.signal, recording.ecg)
    ]


@pytest.fixture
def sound(heart):
    return heart[0]


@pytest.fixture
def ecg(heart):
    return heart[1]
