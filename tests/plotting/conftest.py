import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import hsml
from hsml.datasets import simulate_dataset, simulate_recording
from hsml.evaluation import evaluate
from hsml.features import ShortTermFeatures


@pytest.fixture
def ax():
    return Figure(figsize=(6, 3), dpi=40).subplots()


@pytest.fixture(scope="session")
def heart():
    """A recording with an ECG, and its truth."""
    return simulate_recording(6, ecg=True, s2_split=0.04, random_state=0)


@pytest.fixture(scope="session")
def mixed():
    """Two sources with awkward names, and some wrong labels so that there are errors."""
    data = simulate_dataset(24, recordings_per_person=1, duration=3.0)
    labels = data.labels.copy()
    labels[[0, 1, 13]] ^= 1
    sources = np.repeat(["<b>$^$</b>", "_ward"], 12)
    return hsml.Dataset(data.recordings, labels, data.groups, sources, data.segmentations)


@pytest.fixture(scope="session")
def evaluation(mixed):
    model = make_pipeline(ShortTermFeatures(), StandardScaler(), LogisticRegression(C=0.1))
    return evaluate(model, mixed, cv=3)
