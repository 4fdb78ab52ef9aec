"""The PhysioNet/CinC Challenge 2016 training set, in its publisher's layout."""

import re
from pathlib import Path

import pandas as pd
import soundfile

from hsml.io.reading import open_recording
from hsml.io.states import read_physionet_states
from hsml.recording import Segmentation

from .dataset import Dataset, StoredReference


def is_physionet(folder: Path) -> bool:
    return bool(_parts(folder))


def _parts(folder: Path) -> list[Path]:
    if (folder / "REFERENCE.csv").is_file():
        return [folder]
    return sorted(path.parent for path in folder.glob("training-*/REFERENCE.csv"))


def load_physionet(folder: Path) -> Dataset:
    parts = _parts(folder)
    notes = parts[0].absolute().parent / "annotations"
    appendix = pd.read_csv(notes / "Online_Appendix_training_set.csv", encoding="latin1", dtype=str)
    appendix = appendix.set_index("Challenge record name").to_dict("index")
    rows, recordings, references = [], [], []
    for part in parts:
        table = pd.read_csv(part / "REFERENCE.csv", header=None)
        quality = pd.read_csv(notes / "updated" / part.name / "REFERENCE_withSQI.csv", header=None)
        flags = dict(zip(quality[0], quality[2], strict=True))
        for name, label in table.to_numpy():
            if name not in appendix:
                continue
            facts, source = appendix[name], name[0]
            person = name
            if source == "a":
                person = "a-" + re.match(r"C\d+", facts["Original record name"])[0]
            elif source == "b":
                person = "b-" + facts["Subject ID"]
            elif source == "e":
                person = f"e-{'abnormal' if label == 1 else 'normal'}-{facts['# Raw record']}"
            wav = f"{part}/{name}.wav"
            rows.append((name, int(label == 1), person, source, flags.get(name, float("nan"))))
            has_ecg = source == "a" and (part / f"{name}.dat").exists()
            recordings.append(open_recording(f"{part}/{name}.hea" if has_ecg else wav, name=name))
            states = f"{notes}/hand_corrected/{part.name}_StateAns/{name}_StateAns.mat"
            references.append(StoredReference(_reference, states, wav))
    frame = pd.DataFrame(rows, columns=["record", "label", "subject", "source", "quality"])
    people, sources = frame["subject"].to_numpy(str), frame["source"].to_numpy(str)
    return Dataset(recordings, frame["label"], people, sources, references, frame)


def _reference(states: str, wav: str) -> Segmentation:
    return read_physionet_states(states, soundfile.info(wav).duration)
