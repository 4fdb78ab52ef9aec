import os
import struct
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hsml import read_recording
from hsml.io import audio, channels


def wav_bytes(samples, *, size=None, before=b"", after=b"", rate=2000):
    data = np.round(samples * 32_768).astype("<i2").tobytes()
    count = 1 if samples.ndim == 1 else samples.shape[1]
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, count, rate, 2 * count * rate, 2 * count, 16)
    stated = len(data) if size is None else size
    body = b"WAVE" + form + before + b"data" + struct.pack("<I", stated) + data + after
    return b"RIFF" + struct.pack("<I", len(body) if size is None else size) + body


def chunk(name, size):
    return name + struct.pack("<I", size) + b"x" * size + b"\0" * (size % 2)


def write_m4a(path, samples, rate):
    av = pytest.importorskip("av")
    layout = "mono" if samples.ndim == 1 else "stereo"
    with av.open(str(path), "w") as media:
        stream = media.add_stream("aac", rate=rate, layout=layout)
        planes = np.ascontiguousarray(np.atleast_2d(samples.T), dtype=np.float32)
        frame = av.AudioFrame.from_ndarray(planes, format="fltp", layout=layout)
        frame.sample_rate, frame.pts = rate, 0
        media.mux(stream.encode(frame))
        media.mux(stream.encode(None))


@pytest.mark.parametrize(
    ("name", "kind", "subtype", "error"),
    [
        ("a.wav", "WAV", "PCM_U8", 0.01),
        ("a.wav", "WAV", "PCM_16", 0),
        ("a.wav", "WAV", "PCM_24", 0),
        ("a.wav", "WAV", "PCM_32", 0),
        ("a.wav", "WAV", "FLOAT", 0),
        ("a.wav", "WAV", "ULAW", 0.02),
        ("a.wav", "WAVEX", "PCM_24", 0),
        ("a.wav", "RF64", "PCM_16", 0),
        ("a.flac", "FLAC", "PCM_16", 0),
        ("a.aiff", "AIFF", "PCM_16", 0),
        ("心音 1.WAV", "WAV", "PCM_16", 0),
        ("really flac.wav", "FLAC", "PCM_16", 0),
        ("no extension", "WAV", "PCM_16", 0),
    ],
)
def test_codings_and_names(tmp_path, sound, name, kind, subtype, error):
    soundfile.write(tmp_path / name, sound, 2000, format=kind, subtype=subtype)
    recording = read_recording(tmp_path / name)
    assert (recording.sample_rate, recording.signal.dtype) == (2000, np.float64)
    assert_allclose(recording.signal, sound, atol=error, rtol=0)


@pytest.mark.parametrize("suffix", ["ogg", "mp3", "m4a"])
@pytest.mark.parametrize("stereo", [False, True])
def test_lossy_formats_keep_their_timing(tmp_path, sound, suffix, stereo):
    samples = soxr.resample(sound, 2000, 16_000)
    written = np.column_stack([samples, samples]) if stereo else samples
    path = tmp_path / f"a.{suffix}"
    (write_m4a if suffix == "m4a" else soundfile.write)(path, written, 16_000)
    recording = read_recording(path)
    assert recording.sample_rate == 16_000
    assert recording.duration == pytest.approx(3, abs=0.1)
    assert np.corrcoef(recording.signal[:47_000], samples[:47_000])[0, 1] > 0.98


def test_m4a_without_pyav_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "memo.m4a").write_bytes(b"\0\0\0\x1cftypM4A " + bytes(50))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(ValueError, match=r"memo\.m4a.*heartsound-ml\[m4a\]"):
        read_recording(tmp_path / "memo.m4a")


def test_unfinished_m4a(tmp_path, sound):
    path = tmp_path / "memo.m4a"
    write_m4a(path, sound, 8000)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match=r"memo\.m4a: a damaged or unfinished"):
        read_recording(path)


def test_flac_that_states_no_length(tmp_path, sound):
    pytest.importorskip("av")
    path = tmp_path / "a.flac"
    soundfile.write(path, sound, 2000)
    data = bytearray(path.read_bytes())
    data[22:26] = bytes(4)
    path.write_bytes(data)
    assert_array_equal(read_recording(path).signal, sound)


@pytest.mark.parametrize("rate", [500, 13_742, 192_000])
def test_rates(tmp_path, sound, rate):
    soundfile.write(tmp_path / "a.wav", sound, rate)
    assert read_recording(tmp_path / "a.wav").sample_rate == rate


@pytest.mark.parametrize("stereo", [False, True])
@pytest.mark.parametrize(
    "fault",
    [
        {"before": chunk(b"FLLR", 4044) + chunk(b"PAD ", 7)},
        {"after": chunk(b"LIST", 3001)},
        {"after": b"TAG" + b"x" * 125},
        {"after": bytes(4096)},
        {"size": 0},
        {"size": 4096},
        {"size": 0x7FFFFFFF},
        {"size": 0xFFFFFFFF, "after": b"\1"},
    ],
    ids=["fill", "list", "tag", "padding", "zero", "stale", "too large", "mid-sample"],
)
def test_extra_chunks_and_wrong_lengths(tmp_path, sound, fault, stereo):
    samples = np.column_stack([sound, sound]) if stereo else sound
    (tmp_path / "a.wav").write_bytes(wav_bytes(samples, **fault))
    assert_array_equal(read_recording(tmp_path / "a.wav").signal, sound)


def test_an_empty_wav_does_not_take_its_tags_for_samples(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(np.zeros(0), after=chunk(b"LIST", 4000)))
    with pytest.raises(ValueError, match=r"a\.wav: the signal is empty"):
        read_recording(tmp_path / "a.wav")


@pytest.mark.parametrize("other", ["equal", "quieter", "opposite", "zero", "offset", "hiss"])
def test_stereo_with_one_sound(tmp_path, sound, other):
    second = {
        "equal": sound,
        "quieter": sound / 2,
        "opposite": -sound,
        "zero": 0 * sound,
        "offset": 0 * sound + 0.3,
        "hiss": np.random.default_rng(0).normal(0, 0.03 * sound.std(), len(sound)),
    }[other]
    for pair in (sound, second), (second, sound):
        soundfile.write(tmp_path / "a.wav", np.column_stack(pair), 2000, subtype="FLOAT")
        likeness = np.corrcoef(read_recording(tmp_path / "a.wav").signal, sound)[0, 1]
        assert abs(likeness) == pytest.approx(1)


def test_stereo_with_an_ecg(tmp_path, sound, ecg):
    path = tmp_path / "a.wav"
    path.write_bytes(wav_bytes(np.column_stack([ecg, sound])))
    with pytest.raises(ValueError, match=r"a\.wav: channels 0 \(left\), 1 \(right\).*--channel"):
        read_recording(path)
    for channel in 1, "1", "Right", np.int64(1):
        assert_array_equal(read_recording(path, channel=channel).signal, sound)
    recording = read_recording(path, ecg_channel=0)
    assert_array_equal(recording.signal, sound)
    assert_array_equal(recording.ecg, ecg)
    for wrong in 2, -1, "pcg", 0.5:
        with pytest.raises(ValueError, match="has no channel"):
            read_recording(path, channel=wrong)
    with pytest.raises(ValueError, match="the same channel"):
        read_recording(path, channel=0, ecg_channel="left")


@pytest.mark.parametrize("count", [1, 2])
def test_a_long_file_is_held_once_as_float32(tmp_path, monkeypatch, sound, count):
    for module in audio, channels:
        monkeypatch.setattr(module, "LONG", 10_000)
    monkeypatch.setattr(audio, "BLOCK", 4096)
    long = np.tile(sound, 100)
    (tmp_path / "a.wav").write_bytes(wav_bytes(np.column_stack([0 * long, long][-count:])))
    tracemalloc.start()
    signal = read_recording(tmp_path / "a.wav").signal
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert signal.dtype == np.float32
    assert_array_equal(signal, long)
    assert peak < 1.2 * signal.nbytes


def test_a_long_mp3_has_no_seams(tmp_path, monkeypatch):
    tone = np.sin(np.arange(40_000) / 30) / 2
    soundfile.write(tmp_path / "a.mp3", np.column_stack([tone, tone]), 16_000)
    whole = read_recording(tmp_path / "a.mp3").signal
    monkeypatch.setattr(audio, "LONG", 1000)
    monkeypatch.setattr(audio, "BLOCK", 9000)
    assert_allclose(read_recording(tmp_path / "a.mp3").signal, whole, atol=1e-5)


def test_too_long_is_refused_from_the_header(tmp_path):
    path = tmp_path / "a.wav"
    path.write_bytes(wav_bytes(np.zeros(1), size=0xFFFFFFFF, rate=500))
    os.truncate(path, 7 * 3600 * 500 * 2)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"a\.wav: too long \(7\.0 hours"):
        read_recording(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1 << 20


def test_a_plain_wav_imports_nothing_heavy(tmp_path, sound):
    (tmp_path / "a.wav").write_bytes(wav_bytes(sound))
    script = "import sys, hsml; hsml.read_recording('a.wav'); print(*sys.modules)"
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | paths, text=True
    )
    assert not {"pandas", "wfdb", "scipy", "av"} & set(loaded.split())


@given(st.integers(0, 60), st.binary(max_size=4), st.integers(1, 400))
def test_any_damage_gives_a_recording_or_one_clear_error(tmp_path, place, junk, length):
    data = bytearray(wav_bytes(np.linspace(-0.5, 0.5, 150)))
    data[place : place + len(junk)] = junk
    (tmp_path / "a.wav").write_bytes(data[:length])
    try:
        assert np.isfinite(read_recording(tmp_path / "a.wav").signal).all()
    except ValueError as error:
        assert "a.wav: " in str(error)
        assert "\n" not in str(error)
