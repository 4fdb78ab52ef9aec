"""Make the model file that proves, in every later release, that its format still loads.

Run `python -m scripts.make_model_fixture` once for each new format version. It trains a small
HeartSoundClassifier on simulated recordings, and stores it with a few signals and its
probabilities for them. A released fixture is never made again: it stands for users' files.
"""

import argparse
from pathlib import Path

import numpy as np

import hsml
from hsml.io.models import FORMAT_VERSION

FOLDER = Path(__file__).parents[1] / "tests" / "io" / "model_files"
SAMPLE_RATE = 2000


def make_fixture(folder: Path) -> Path:
    """Write format_N.hsml and format_N.npz, and return the path of the first."""
    path = folder / f"format_{FORMAT_VERSION}.hsml"
    if path.exists():
        raise SystemExit(f"{path} exists, and must keep working as it is.")
    training = hsml.datasets.simulate_dataset(30, duration=5.0, random_state=0)
    model = hsml.HeartSoundClassifier(random_state=0)
    model.fit(training.recordings, training.labels, groups=training.groups)

    # Murmurs from none to plain, so that not every probability is pinned at an end.
    recordings = [
        hsml.datasets.simulate_recording(
            4.0,
            heart_rate=60 + 12 * seed,
            sample_rate=SAMPLE_RATE,
            systolic_murmur=loudness,
            random_state=seed,
        )[0]
        for seed, loudness in enumerate([0, 0.02, 0.05, 0.1, 0.4])
    ]
    signals = np.array([np.round(x.signal / np.abs(x.signal).max() * 30_000) for x in recordings])
    stored = [hsml.Recording(signal, SAMPLE_RATE) for signal in signals]
    hsml.save_model(model, path)
    np.savez_compressed(
        path.with_suffix(".npz"),
        signals=signals.astype(np.int16),
        sample_rate=SAMPLE_RATE,
        probabilities=model.predict_proba(stored),
        predictions=model.predict(stored),
    )
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER)
    print(f"Wrote {make_fixture(parser.parse_args().folder)}")
