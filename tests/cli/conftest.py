import csv
import io
import shutil
from typing import NamedTuple

import numpy as np
import pytest
import soundfile

from hsml.cli import main
from hsml.datasets import simulate_dataset, simulate_recording
from hsml.io import write_segmentation


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def errors(self):
        return [line for line in self.err.splitlines() if line.startswith("Error: ")]


def write(path, signal, rate=2000):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, 0.9 * signal / (np.abs(signal).max() or 1), rate)


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    """Single recordings, good and bad, and an annotated study of 16 people at two sites."""
    folder = tmp_path_factory.mktemp("files")
    recording, truth = simulate_recording(8, heart_rate=60, ecg=True, random_state=0)
    write(folder / "calm.wav", recording.signal)
    write(folder / "with_ecg.wav", np.column_stack([recording.ecg, recording.signal]))
    write_segmentation(truth, folder / "truth.csv")
    murmur, _ = simulate_recording(8, heart_rate=90, systolic_murmur=0.4, random_state=1)
    write(folder / "murmur.wav", murmur.signal)
    write(folder / "noise.wav", np.random.default_rng(0).normal(size=16_000))
    write(folder / "silence.wav", np.zeros(16_000))
    (folder / "broken.wav").write_bytes(b"RIFF, and nothing that follows from it")

    data = simulate_dataset(16, recordings_per_person=1, duration=5.0)
    lines = ["file,label,subject,source"]
    for row, recording in enumerate(data.recordings):
        write(folder / "study" / f"{row:02}.wav", recording.signal)
        write_segmentation(data.segmentations[row], folder / "study" / f"{row:02}.tsv")
        lines.append(
            f"study/{row:02}.wav,{data.labels[row]},p{row},{'[north]' if row < 8 else '<south>'}"
        )
    (folder / "study.csv").write_text("\n".join(lines))
    return folder


@pytest.fixture
def files(originals, tmp_path, monkeypatch):
    """A copy of the originals, as the current folder."""
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(files, capsys, monkeypatch):
    """Run a command line in this process. Arguments after the first are not split."""
    monkeypatch.delenv("HSML_DEBUG", raising=False)

    def run(line, *arguments):
        status = main([*line.split(), *map(str, arguments)])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def model(originals, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.hsml"
    assert main(["train", str(originals / "study.csv"), "--output", str(path)]) == 0
    return path
