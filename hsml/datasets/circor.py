"""The CirCor DigiScope set, in its publisher's layout."""

from pathlib import Path

import numpy as np
import pandas as pd

from hsml.io.reading import open_recording
from hsml.io.states import from_states
from hsml.recording import Segmentation

from .dataset import Dataset, StoredReference


def load_circor(folder: Path, target: str) -> Dataset:
    table = pd.read_csv(folder / "training_data_with_outcome.csv", dtype=str)
    patients = table.set_index("Patient ID").to_dict("index")
    rows, recordings, references = [], [], []
    for wav in sorted((folder / "training_data").glob("*.wav")):
        patient, location = wav.stem.split("_")[:2]
        facts = patients[patient]
        if target == "murmur" and facts["Murmur"] == "Unknown":
            continue
        other = facts["Additional ID"]
        person = min(patient, other.removesuffix(".0")) if isinstance(other, str) else patient
        label = (
            facts["Murmur"] == "Present" if target == "murmur" else facts["Outcome"] == "Abnormal"
        )
        heard = location in str(facts["Murmur locations"]).split("+")
        rows.append(
            (
                wav.stem,
                int(label),
                person,
                patient,
                location,
                facts["Murmur"],
                heard,
                facts["Outcome"],
            )
        )
        recordings.append(open_recording(wav, name=wav.stem))
        references.append(StoredReference(_reference, str(wav.with_suffix(".tsv"))))
    columns = [
        "record",
        "label",
        "subject",
        "patient",
        "location",
        "murmur",
        "murmur_heard",
        "outcome",
    ]
    frame = pd.DataFrame(rows, columns=columns)
    sources = np.full(len(frame), "circor")
    return Dataset(
        recordings, frame["label"], frame["subject"].to_numpy(str), sources, references, frame
    )


def _reference(path: str) -> Segmentation:
    rows = np.loadtxt(path, ndmin=2)
    return from_states(rows[:, :2], rows[:, 2])
