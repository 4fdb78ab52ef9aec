"""Train the weights of hsml.MurmurDetector. Run as `python -m scripts.train_murmur`.

Real murmurs come from CirCor. Healthy PhysioNet recordings show it other stethoscopes and adult
hearts, and synthetic murmurs added to clear recordings of both sets show it diastolic ones, of
which CirCor has few.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

import hsml
from benchmarks.common import dataset
from hsml.classifiers import murmur
from hsml.dsp.bands import RATE
from hsml.dsp.resampling import condition
from hsml.segmentation import HSMMSegmenter

from .distortions import distorted, with_murmur

_HEALTHY_A_SOURCE = 120
_COPIES = {"heard": 14, "clear": 7, "adult": 3}
_NETWORKS, _HIDDEN = 6, 32


def measures_of(signal: np.ndarray, segmenter: HSMMSegmenter) -> np.ndarray:
    """The detector's input for a signal at 2 kHz."""
    return murmur.murmur_measures(hsml.Recording(signal, RATE), segmenter)


def at_2khz(recording: hsml.Recording) -> np.ndarray:
    """A recording's conditioned signal."""
    loaded = recording.load()
    return condition(loaded.signal, loaded.sample_rate, RATE)


def teachers(
    circor: hsml.Dataset, physionet: hsml.Dataset
) -> list[tuple[hsml.Recording, str, str]]:
    """Each recording to learn from, its person, and a key of `_COPIES`.

    Left out are the sites at which a patient's murmur was not heard.
    """
    heard = circor.frame["murmur_heard"].to_numpy(dtype=bool)
    chosen = [
        (circor.recordings[row], circor.groups[row], "heard" if heard[row] else "clear")
        for row in np.flatnonzero(heard | (circor.labels == 0))
    ]
    random = np.random.default_rng(0)
    for source in np.unique(physionet.sources):
        healthy = np.flatnonzero((physionet.sources == source) & (physionet.labels == 0))
        rows = random.permutation(healthy)[:_HEALTHY_A_SOURCE]
        chosen += [(physionet.recordings[row], physionet.groups[row], "adult") for row in rows]
    return chosen


def examples(circor: hsml.Dataset, physionet: hsml.Dataset) -> pd.DataFrame:
    """A row for each recording and each altered copy: measures, label, person, kind and origin."""
    segmenter, rows = HSMMSegmenter(), []
    for seed, (recording, person, kind) in enumerate(teachers(circor, physionet)):
        random, signal, label = np.random.default_rng(seed), at_2khz(recording), kind == "heard"
        copies = [("real", signal, label)]
        copies += [("distorted", distorted(signal, random), label) for _ in range(_COPIES[kind])]
        (found,) = segmenter.predict([hsml.Recording(signal, RATE)])
        if not label and np.isfinite(found.heart_rate):
            added = distorted(with_murmur(signal, found, random), random)
            copies.append(("synthetic", added, True))
        rows += [(measures_of(x, segmenter), y, person, kind, origin) for origin, x, y in copies]
    return pd.DataFrame(rows, columns=["measures", "label", "person", "kind", "origin"])


def train(table: pd.DataFrame) -> murmur.Weights:
    """Fit several small networks, and fold their mean and the scaling into one."""
    table = pd.concat([table, *[table[table["origin"] == "real"]] * 2])
    measures = np.stack(table["measures"].to_list()).astype(np.float32)
    mean, spread = measures.mean(axis=0), measures.std(axis=0) + 0.1
    networks = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is intended
        for seed in range(_NETWORKS):
            network = MLPClassifier([_HIDDEN], alpha=0.5, max_iter=25, random_state=seed)
            networks.append(network.fit((measures - mean) / spread, table["label"]))
    hidden = np.hstack([network.coefs_[0] for network in networks]) / spread[:, None]
    return {
        "hidden": hidden,
        "hidden_bias": np.hstack([network.intercepts_[0] for network in networks]) - mean @ hidden,
        "output": np.vstack([network.coefs_[1] for network in networks])[:, 0] / _NETWORKS,
        "output_bias": np.mean([network.intercepts_[1] for network in networks], axis=0),
    }


def main() -> None:
    """Train on everything, and write the weights into the package."""
    weights = train(examples(dataset("circor2022"), dataset("physionet2016")))
    np.savez(Path(murmur.__file__).with_suffix(".npz"), allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
