import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from hsml import read_recording


def save(path, variables):
    savemat(path, variables) if path.suffix == ".mat" else np.savez(path, **variables)
    return path


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
@pytest.mark.parametrize("layout", ["rate", "time", "matrix", "settings"])
def test_variables(tmp_path, sound, name, layout):
    times = np.arange(len(sound)) / 2000
    variables = {
        "rate": {"y": sound[:, None], "Fs": 2000},
        "time": {"t": times, "x": sound},
        "matrix": {"data": np.column_stack([times, sound])},
        "settings": {"x": sound, "sample_rate": 2000.0, "band": [25, 400], "who": "Ann"},
    }[layout]
    recording = read_recording(save(tmp_path / name, variables))
    assert recording.sample_rate == 2000
    assert_array_equal(recording.signal, sound)


def test_a_struct_with_an_ecg_and_spare_channels(tmp_path, sound, ecg):
    fields = {"PCG2": ecg[::-1], "ECG": ecg, "PCG": sound, "AUX1": sound[::-1], "fs": 2000}
    for variables in fields, {"visit": fields}:
        recording = read_recording(save(tmp_path / "a.mat", variables))
        assert_array_equal(recording.signal, sound)
        assert_array_equal(recording.ecg, ecg)
    assert_array_equal(read_recording(tmp_path / "a.mat", channel="AUX1").signal, sound[::-1])


def test_mat_version_7_3(tmp_path, sound):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["pcg"], file["fs"] = sound[None], [[2000.0]]
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_array_equal(read_recording(tmp_path / "a.mat").signal, sound)


@pytest.mark.parametrize("dtype", ["int16", ">i4", "uint16", "float32"])
def test_npy_needs_a_rate(tmp_path, sound, dtype):
    counts = (sound * 32_768 + 16_000).astype(dtype)
    np.save(tmp_path / "a.npy", counts)
    with pytest.raises(ValueError, match=r"a\.npy.*--sample-rate"):
        read_recording(tmp_path / "a.npy")
    assert_array_equal(read_recording(tmp_path / "a.npy", sample_rate=2000).signal, counts)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"a": np.sin(np.arange(99)), "b": np.sin(np.arange(88)), "fs": 2000}, "several signals"),
        ({"pcg": np.ones(99), "ecg": np.ones(88), "fs": 2000}, "ECG has 88 samples"),
        ({"x": np.ones(99), "fs": 2000, "sr": 4000}, "more than one sample rate"),
        ({"X": np.ones((100, 200))}, r"no single recording.*\(100, 200\)"),
        ({"x": np.array([{}, {}])}, "not a NumPy file of plain numbers"),
    ],
)
def test_what_is_ambiguous_or_pickled_is_refused(tmp_path, variables, cause):
    with pytest.raises(ValueError, match=rf"a\.npz: .*{cause}"):
        read_recording(save(tmp_path / "a.npz", variables))


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
def test_a_cut_off_file(tmp_path, sound, name):
    path = save(tmp_path / name, {"x": sound, "fs": 2000})
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(ValueError, match="damaged"):
        read_recording(path)


def test_ephnogram(real_data):
    recording = read_recording(min((real_data / "ephnogram").rglob("*.mat")))
    assert recording.sample_rate == 8000
    assert recording.ecg.shape == recording.signal.shape
