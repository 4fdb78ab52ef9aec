import pickle

import numpy as np
import pandas as pd
import pytest

from hsml import Dataset, Segmentation
from hsml.datasets.dataset import SkippedDataWarning, StoredReference
from hsml.io import read_segmentation

FILES = ["a.wav", "b.wav", "c.wav"]


def test_defaults():
    data = Dataset(FILES, [0, 1, 1])
    assert (len(set(data.groups)), len(set(data.sources))) == (3, 1)
    assert data.segmentations.tolist() == [None] * 3
    assert data.frame["file"].tolist() == FILES


@pytest.mark.parametrize(
    "rows", [[1, 2], slice(1, None), np.array([False, True, True]), pd.Series([False, True, True])]
)
def test_subsets_keep_every_field_in_step(rows):
    references = [None, Segmentation([1]), None]
    frame = pd.DataFrame({"age": [5, 6, 7]}, index=[9, 8, 7])
    part = Dataset(FILES, [0, 0, 1], ["x", "y", "z"], ["p", "p", "q"], references, frame)[rows]
    assert [recording.name for recording in part.recordings] == FILES[1:]
    assert [list(x) for x in (part.labels, part.groups, part.sources)] == [
        [0, 1],
        ["y", "z"],
        ["p", "q"],
    ]
    assert list(part.segmentations) == references[1:]
    assert part.frame["age"].to_dict() == {0: 6, 1: 7}
    assert len(part[[]]) == 0


def test_references_are_read_once_and_only_when_used():
    read = []
    references = [StoredReference(lambda x: read.append(x) or Segmentation(), x) for x in FILES]
    data = Dataset(FILES, [0, 1, 1], segmentations=references)
    part = data[1:][:1]
    assert read == []
    assert part.segmentations[0] == Segmentation()
    assert read == ["b.wav"]
    assert len(data.segmentations) == len(read) == 3


def test_a_damaged_reference_costs_only_itself(tmp_path):
    (tmp_path / "a.tsv").write_text("1\t0\t1\n")
    (tmp_path / "b.tsv").write_text("1\t1.1\t1\n")
    references = [StoredReference(read_segmentation, str(tmp_path / f"{x}.tsv")) for x in "ab"]
    data = pickle.loads(pickle.dumps(Dataset(FILES[:2], [0, 1], segmentations=references)))
    with pytest.warns(SkippedDataWarning, match=r"a\.tsv, line 1"):
        assert [reference is None for reference in data.segmentations] == [True, False]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"labels": [0, 1]}, "labels has shape"),
        ({"labels": [0, 1, np.nan]}, r"labels\[2\] is missing"),
        ({"groups": ["a", None, "b"]}, r"groups\[1\] is missing"),
        ({"segmentations": [None]}, "segmentations has shape"),
        ({"frame": pd.DataFrame()}, "frame has 0 rows"),
    ],
)
def test_fields_must_fit(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Dataset(FILES, **{"labels": [0, 1, 1], **fields})


def test_one_index_is_explained():
    with pytest.raises(TypeError, match=r"data\.recordings\[i\]"):
        Dataset(FILES, [0, 1, 1])[0]
