import pytest

from hsml import load_dataset


def test_a_folder_for_each_class(make_files):
    folder = make_files("Normal/1.wav", "Normal/2.WAV", "abnormal/1.wav", ".trash/3.wav")
    (folder / "predictions.csv").write_text("file,label,predicted\n1.wav,0,0\n")
    (folder / "metadata.csv").write_text("device,serial\nx,1\n")
    with pytest.warns(UserWarning, match="cannot tell who is who") as caught:
        data = load_dataset(folder)
    assert caught[0].filename == __file__
    assert [x.name for x in data.recordings] == ["Normal/1.wav", "Normal/2.WAV", "abnormal/1.wav"]
    assert (data.labels.tolist(), len(set(data.groups))) == ([0, 0, 1], 3)


def test_a_folder_for_each_person(make_files, recwarn):
    data = load_dataset(make_files("mr/ann/1.wav", "mr/ann/2.wav", "ms/bob/1.wav"))
    assert (data.labels.tolist(), data.groups.tolist()) == (
        ["mr", "mr", "ms"],
        ["ann", "ann", "bob"],
    )
    assert not recwarn


@pytest.mark.filterwarnings("ignore:.*who is who")
def test_a_loose_recording_is_reported(make_files):
    with pytest.warns(UserWarning, match=r"no class's folder holds: x\.wav"):
        assert len(load_dataset(make_files("a/1.wav", "b/1.wav", "x.wav"))) == 2


@pytest.mark.filterwarnings("ignore:.*who is who")
def test_annotated_recordings_need_no_classes(make_files):
    folder = make_files("a.wav", "b.wav")
    with pytest.raises(ValueError, match="recordings but no labels"):
        load_dataset(folder)
    (folder / "b.txt").write_text("0.1\t0.1\tS1\n")
    assert [x and x.s1.tolist() for x in load_dataset(folder).segmentations] == [None, [0.1]]


def test_splits_are_not_taken_for_classes(make_files):
    with pytest.raises(ValueError, match=r"\(test, train\) are not classes"):
        load_dataset(make_files("train/a/1.wav", "train/b/1.wav", "test/a/1.wav"))


def test_what_is_no_data_set(make_files, tmp_path):
    with pytest.raises(FileNotFoundError, match="gone: no such"):
        load_dataset(tmp_path / "gone")
    with pytest.raises(ValueError, match="holds no recordings"):
        load_dataset(tmp_path)
    with pytest.raises(ValueError, match="is one recording"):
        load_dataset(make_files("a/1.wav") / "a/1.wav")
    with pytest.raises(ValueError, match="target='murmur' does not apply"):
        load_dataset(tmp_path, target="murmur")


@pytest.mark.parametrize("index", ["training-a/REFERENCE.csv", "training_data.csv"])
def test_data_sets_are_not_taken_for_classes(make_files, index):
    folder = make_files("public/training-a/a0001.wav", "mine/1.wav")
    (folder / "public" / index).write_text("a0001,1\n")
    with pytest.raises(ValueError, match=r"whole data sets, not classes; .*public"):
        load_dataset(folder)
