import numpy as np
import pytest
import soundfile
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from hsml import read_recording
from hsml.io.reading import FileSource


def write_record(folder, sound, ecg, form="16"):
    signals, names = np.column_stack([ecg, sound]), ["ECG", "PCG"]
    wfdb.wrsamp("r1", 2000, ["mV"] * 2, names, signals, fmt=[form] * 2, write_dir=str(folder))


@pytest.fixture
def challenge_record(tmp_path, sound, ecg):
    """A WAV with its ECG beside it, as PhysioNet 2016 has."""
    soundfile.write(tmp_path / "a1.wav", sound, 2000)
    (ecg * 32_768).astype("<i2").tofile(tmp_path / "a1.dat")
    (tmp_path / "a1.hea").write_text(
        f"a1 2 2000 {len(sound)}\na1.wav 16+44 1 16 0 0 0 0 PCG\n"
        "a1.dat 16 32768 16 0 0 0 0 ECG\n# Normal\n"
    )
    return tmp_path / "a1"


@pytest.mark.parametrize("form", ["16", "212", "32"])
@pytest.mark.parametrize("name", ["r1", "r1.hea", "r1.dat"])
def test_agrees_with_wfdb(tmp_path, sound, ecg, form, name):
    write_record(tmp_path, sound + 0.1, np.where(np.arange(len(ecg)) == 9, np.nan, ecg), form)
    expected = wfdb.rdrecord(str(tmp_path / "r1")).p_signal
    recording = read_recording(tmp_path / name)
    assert recording.sample_rate == 2000
    assert_allclose(np.column_stack([recording.ecg, recording.signal]), expected, atol=1e-12)
    assert np.isnan(recording.ecg[9])


@pytest.mark.parametrize("suffix", ["", ".hea", ".wav"])
def test_a_wav_comes_with_its_ecg(challenge_record, sound, ecg, suffix):
    recording = read_recording(challenge_record.with_suffix(suffix))
    assert_array_equal(recording.signal, sound)
    assert_array_equal(recording.ecg, ecg)


def test_a_clipped_sample_is_kept_and_a_lost_stretch_is_not(tmp_path, sound, ecg):
    write_record(tmp_path, sound, ecg)
    digits = np.fromfile(tmp_path / "r1.dat", "<i2").reshape(-1, 2)
    digits[100:103, 1] = -32_768
    digits.tofile(tmp_path / "r1.dat")
    assert read_recording(tmp_path / "r1").signal.argmin() == 100
    digits[100:600, 1] = -32_768
    digits.tofile(tmp_path / "r1.dat")
    with pytest.raises(ValueError, match="500 NaN"):
        read_recording(tmp_path / "r1")


def test_a_short_ecg_is_padded_with_a_gap(challenge_record, ecg):
    lead = challenge_record.with_suffix(".dat")
    lead.write_bytes(lead.read_bytes()[:2001])
    assert np.isnan(read_recording(challenge_record).ecg).sum() == len(ecg) - 1000


def test_a_missing_signal_file(challenge_record, sound):
    challenge_record.with_suffix(".dat").unlink()
    with pytest.raises(FileNotFoundError, match=r"a1\.hea: its signal file a1\.dat is missing"):
        read_recording(challenge_record)
    assert_array_equal(read_recording(challenge_record.with_suffix(".wav")).signal, sound)


@pytest.mark.parametrize("text", ["", "a1 two 2000", "a1 2 2000\na1.dat 16", "a1 1\n../x.dat 16"])
def test_a_damaged_header(tmp_path, text):
    (tmp_path / "a1.hea").write_text(text)
    with pytest.raises(ValueError, match=r"a1\.hea: not a WFDB header"):
        read_recording(tmp_path / "a1")


@pytest.mark.parametrize("opened", ["", ".hea", ".wav"])
@pytest.mark.parametrize("changed", [".hea", ".wav", ".dat"])
def test_the_digest_covers_every_file(challenge_record, opened, changed):
    source = FileSource(str(challenge_record.with_suffix(opened)))
    before = source.digest()
    file = challenge_record.with_suffix(changed)
    file.write_bytes(file.read_bytes()[:-2] + b"xy")
    assert source.digest() != before
