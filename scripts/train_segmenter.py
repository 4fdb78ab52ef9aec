"""Train the weights that HSMMSegmenter ships with: `python -m scripts.train_segmenter`.

It reads physionet2016 (with its annotations) and circor2022 from the folder named by HSML_DATA.
Both are under ODC-By 1.0, and docs/hsmm.md credits them.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import hsml
from hsml.datasets import simulate_recording
from hsml.segmentation import HSMMSegmenter

N_STEPS = 14_000
_N_SIMULATED = 600
_SIMULATED_SHARE = 0.08
_WEIGHTS = Path(hsml.__file__).parent / "segmentation" / "hsmm" / "weights.npz"


def train(
    recordings: Iterable[hsml.Recording],
    references: Iterable[hsml.Segmentation],
    sources: np.ndarray,
    n_steps: int = N_STEPS,
) -> HSMMSegmenter:
    """Train on these recordings and on simulated ones, which supply extremes of rate and rhythm."""
    made, truths = zip(*map(simulated, range(_N_SIMULATED)), strict=True)
    # A source counts by the square root of its size, so that the largest does not rule.
    _, index, sizes = np.unique(sources, return_inverse=True, return_counts=True)
    real = sizes[index] ** -0.5
    chances = [
        *real / real.sum() * (1 - _SIMULATED_SHARE),
        *[_SIMULATED_SHARE / len(made)] * len(made),
    ]
    segmenter = HSMMSegmenter(pretrained=False, n_steps=n_steps, random_state=0)
    segmenter.fit([*recordings, *made], [*references, *truths], sample_weight=chances)
    # Half precision halves the file, and is done here so that what is scored is what is shipped.
    segmenter.weights_ = {
        name: array.astype(np.float16).astype(np.float32)
        for name, array in segmenter.weights_.items()
    }
    return segmenter


def simulated(index: int) -> tuple[hsml.Recording, hsml.Segmentation]:
    """One simulated recording, with a random rate and random findings."""
    rng = np.random.default_rng([2016, index])

    def sometimes(chance: float, most: float) -> float:
        return rng.uniform(0, most) * (rng.random() < chance)

    rate = np.exp(rng.uniform(np.log(32), np.log(220)))
    return simulate_recording(
        12.0,
        heart_rate=tuple(np.clip([rate, rate * np.exp(sometimes(0.3, 0.5))], 35, 200)),
        variability=rng.uniform(0, 0.06),
        arrhythmia=min(1, sometimes(0.35, 1.5)),
        s1_split=sometimes(0.3, 0.05),
        s2_split=sometimes(0.4, 0.07),
        s3=sometimes(0.25, 0.6),
        s4=sometimes(0.25, 0.6),
        systolic_murmur=sometimes(0.4, 1.5) ** 2,
        diastolic_murmur=sometimes(0.25, 0.6),
        noise=10 ** rng.uniform(-3, -0.8) * (rng.random() < 0.9),
        spikes=int(sometimes(0.3, 8)),
        random_state=rng,
    )


def main() -> None:
    from benchmarks.hsmm import annotated_data

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=N_STEPS)
    parser.add_argument("--output", type=Path, default=_WEIGHTS)
    options = parser.parse_args()
    data = annotated_data()
    weights = train(data.recordings, data.segmentations, data.sources, options.steps).weights_
    halves: dict[str, Any] = {name: array.astype(np.float16) for name, array in weights.items()}
    np.savez_compressed(options.output, **halves)
    print(f"Wrote {options.output}, from {len(data)} recordings")


if __name__ == "__main__":
    main()
