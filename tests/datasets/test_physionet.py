import shutil

import numpy as np
import pytest
from scipy.io import savemat

from hsml import load_dataset

# name, label, original name, subject, raw record
ROWS = [
    ("a9001", 1, "C7S1", "", ""),
    ("a9002", 1, "C7S2", "", ""),
    ("a9003", -1, "C70S1", "", ""),
    ("b9001", -1, "x", "5", ""),
    ("b9002", -1, "y", "5", ""),
    ("e90001", -1, "p", "", "3"),
    ("e90002", 1, "q", "", "3"),
]


@pytest.fixture
def challenge(make_files):
    rows = [*ROWS, ("e90003", -1)]
    folder = make_files("validation/a9001.wav", *(f"training-{n[0]}/{n}.wav" for n, *_ in rows))
    (folder / "validation/REFERENCE.csv").write_text("a9001,1\n")
    for name, label, *_ in rows:
        with (folder / f"training-{name[0]}/REFERENCE.csv").open("a") as file:
            file.write(f"{name},{label}\n")
    notes = folder / "annotations"
    for part in "updated/training-b", "hand_corrected/training-b_StateAns":
        (notes / part).mkdir(parents=True)
    (notes / "updated/training-b/REFERENCE_withSQI.csv").write_text("b9001,-1,0\nb9002,-1,1\n")
    (notes / "Online_Appendix_training_set.csv").write_text(
        "Challenge record name,Class,Original record name,Subject ID,# Raw record\n"
        + "".join(",".join(map(str, row)) + "\n" for row in ROWS)
    )
    states = np.array([(1, "diastole"), (101, "S1"), (301, "systole")], dtype=object)
    savemat(notes / "hand_corrected/training-b_StateAns/b9002_StateAns.mat", {"state_ans": states})
    return folder


def test_the_whole_set_without_validation_or_withdrawn_recordings(challenge, recwarn):
    data = load_dataset(challenge)
    assert [recording.name for recording in data.recordings] == [row[0] for row in ROWS]
    assert data.labels.tolist() == [1, 1, 0, 0, 0, 0, 1]
    assert "".join(data.sources) == "aaabbee"
    assert [data.groups.tolist().index(person) for person in data.groups] == [0, 0, 2, 3, 3, 5, 6]
    np.testing.assert_array_equal(data.frame["quality"][2:5], [np.nan, 0, 1])
    assert not recwarn


@pytest.mark.parametrize("path", ["training-b", "training-b/REFERENCE.csv"])
def test_one_part_finds_the_annotations_beside_it(challenge, path):
    data = load_dataset(challenge / path)
    assert len(set(data.groups)) == 1
    first, second = data.segmentations
    assert first is None
    assert (second.s1.tolist(), second.annotated.tolist()) == ([0.1], [[0, 0.25]])


def test_without_annotations(challenge):
    shutil.rmtree(challenge / "annotations")
    with pytest.warns(UserWarning, match="cannot tell who is who"):
        data = load_dataset(challenge / "training-a")
    assert (len(set(data.groups)), set(data.segmentations)) == (3, {None})


def test_a_missing_file_is_reported(challenge):
    (challenge / "training-a/a9002.wav").unlink()
    with pytest.warns(UserWarning, match="whose file is missing: a9002"):
        assert len(load_dataset(challenge)) == len(ROWS) - 1


def test_real_recordings(real_data):
    data = load_dataset(real_data / "physionet2016")
    assert (
        len({recording.name for recording in data.recordings}) == len(data) > len(set(data.groups))
    )
    assert data.recordings[0].ecg is not None
    part = data[data.frame["quality"] == 1][::60]
    for recording, reference in zip(part.recordings, part.segmentations, strict=True):
        assert 30 < reference.heart_rate < 200
        assert reference.annotated.max() <= recording.duration
