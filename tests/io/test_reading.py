import os
import pickle

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from hsml import read_recording
from hsml.io.finding import find_recordings
from hsml.io.reading import FileSource, check_recordings, open_recording


@pytest.fixture
def wav(tmp_path, sound):
    soundfile.write(tmp_path / "a.wav", sound, 2000)
    return tmp_path / "a.wav"


def test_a_contradicting_rate_is_an_error_only_for_one_file(wav):
    assert read_recording(wav, sample_rate=2000).sample_rate == 2000
    with pytest.raises(
        ValueError, match=r"a\.wav: the file states 2000 Hz, but sample_rate is 4000"
    ):
        read_recording(wav, sample_rate=4000)
    assert open_recording(wav, sample_rate=4000).sample_rate == 2000
    assert check_recordings([wav], 4000)[0].sample_rate == 2000


def test_an_opened_recording_is_small_and_survives_a_change_of_folder(wav, sound, monkeypatch):
    monkeypatch.chdir(wav.parent)
    packed = pickle.dumps(open_recording("a.wav"))
    monkeypatch.chdir(wav.parent.parent)
    assert len(packed) < 600
    assert pickle.loads(packed).load().name == "a.wav"
    assert_array_equal(pickle.loads(packed).signal, sound)


def test_the_digest_follows_content_and_options(wav, sound):
    first = FileSource(str(wav)).digest()
    assert FileSource(str(wav)).digest() == first != FileSource(str(wav), channel=0).digest()
    soundfile.write(wav, -sound, 2000)
    assert FileSource(str(wav)).digest() != first


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wav", b"", "the file is empty"),
        ("a.wav", b"<html>Not found</html>", "not an audio file"),
        ("a.png", b"\x89PNG" + bytes(40) + b"x", "not a text table"),
        ("a.txt", b"Dear Ann,\nhello\n", "no column of numbers"),
        ("a.xlsx", b"PK\3\4 cut", "not a readable .xlsx"),
    ],
)
def test_what_is_no_recording(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read_recording(tmp_path / name)


def test_what_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"gone\.wav: no such file"):
        read_recording(tmp_path / "gone.wav")
    with pytest.raises(IsADirectoryError, match="a folder"):
        read_recording(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_does_not_hang(tmp_path):
    os.mkfifo(tmp_path / "a.wav")
    source = FileSource(str(tmp_path / "a.wav"))
    for use in source.read, source.digest:
        with pytest.raises(OSError, match="a pipe"):
            use()


def test_a_folder_gives_its_recordings_and_not_their_companions(tmp_path, sound):
    wanted = ["a.WAV", "log.csv", "logs/b.npy", "r1.hea", "sub/c.m4a"]
    others = "a.hea a.tsv r1.dat ._a.WAV .git/d.wav __MACOSX/e.wav notes.txt f_StateAns.mat"
    for name in wanted + others.split():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("x")
    np.savetxt(tmp_path / "log.csv", sound)
    np.savetxt(tmp_path / "timings.tsv", [(i, i + 1, i % 5) for i in range(99)], delimiter="\t")
    (tmp_path / "table.csv").write_text("file,label,age\n" + "a.wav,1,30\n" * 99)
    (tmp_path / "sub" / "loop").symlink_to(tmp_path)
    found = find_recordings([tmp_path, tmp_path / "gone.wav"])
    assert found == [tmp_path / name for name in [*wanted, "gone.wav"]]
