"""Audio files: what libsndfile reads, and what phones record, through PyAV."""

import hashlib
import io
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from hsml.recording.audio import check_size

from .channels import BLOCK, LONG, Contents, Request, audio_names, gather, pick_channels
from .riff import MendedWav, wav_layout

AUDIO_SUFFIXES = frozenset(
    [
        ".wav",
        ".wave",
        ".w64",
        ".rf64",
        ".flac",
        ".aif",
        ".aiff",
        ".aifc",
        ".au",
        ".caf",
        ".ogg",
        ".oga",
        ".opus",
        ".mp3",
        ".m4a",
        ".mp4",
        ".aac",
        ".3gp",
        ".webm",
    ]
)
AUDIO_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"FORM", b"OggS", b"ID3", b".snd", b"caff")
_UNKNOWN_LENGTH = 1 << 60


def read_audio(request: Request) -> Contents:
    """Read an audio file, whose kind is told from its content."""
    with io.FileIO(request.path) as file:
        head = file.read(12)
        mended = None
        if container := _container(head):
            return _read_with_av(request, file, container)
        if head[:4] == b"RIFF" and (layout := wav_layout(file, os.fstat(file.fileno()).st_size)):
            plain = (layout.coding, layout.channels, layout.bits) == (1, 1, 16)
            if plain and layout.size <= 2 * LONG:
                check_size(layout.size // 2, layout.rate, request.path)
                pick_channels(request, [""], list, one_scale=True)
                file.seek(layout.start)
                data = file.read(layout.size)
                return Contents(np.frombuffer(data, "<i2", len(data) // 2) * 2.0**-15, layout.rate)
            whole = int.from_bytes(head[4:8], "little") + 8 >= layout.start + layout.size
            if layout.size != layout.stated_size or not whole:
                mended = MendedWav(file, layout)
        file.seek(0)
        contents = _read_with_soundfile(request, mended or _descriptor(file))
        if contents is None:
            return _read_with_av(request, file, "flac" if head[:4] == b"fLaC" else "ogg")
        return contents


def audio_fingerprint(path: str) -> bytes | None:
    """Hash the length and the first samples: quick, and equal for equal sound in any container."""
    import soundfile

    try:
        with io.FileIO(path) as file, soundfile.SoundFile(_descriptor(file)) as sound:
            start = sound.read(2048, always_2d=True)[:, 0]
            return hashlib.sha256(b"%d:" % sound.frames + start.tobytes()).digest()
    except (OSError, soundfile.SoundFileError):
        return None


def _descriptor(file: io.FileIO) -> int:
    """A handle for libsndfile to own. Given a name, it would trust the extension."""
    return os.dup(file.fileno())


def _container(head: bytes) -> str | None:
    """FFmpeg's name for a container that only it reads. It is never left to guess one."""
    if head[4:8] == b"ftyp":
        return "mp4"
    if head[:4] == b"\x1aE\xdf\xa3":
        return "matroska"
    return "aac" if head[:2] in (b"\xff\xf1", b"\xff\xf9") else None


def _read_with_soundfile(request: Request, source: Any) -> Contents | None:
    """None for a stream that was never closed and states no length, which libsndfile fails on."""
    import soundfile

    class Stream(soundfile.SoundFile):
        def seekable(self) -> bool:
            return False  # or soundfile seeks after each block, which garbles an MP3

    try:
        with Stream(source) as sound:
            frames, rate = sound.frames, sound.samplerate
            if frames >= _UNKNOWN_LENGTH:
                return None
            check_size(frames, rate, request.path)
            names = audio_names(sound.channels)
            if sound.channels == 1 and frames <= LONG:
                pick_channels(request, names, list, one_scale=True)
                return Contents(sound.read(frames), rate)
            whole = [sound.read(frames)] if frames * sound.channels <= LONG else None

            def blocks() -> Iterator[np.ndarray]:
                if whole:
                    yield from whole
                    return
                sound.seek(0)
                while len(block := sound.read(BLOCK, "float32", always_2d=True)):
                    yield block

            picked = pick_channels(request, names, blocks, one_scale=True)
            return gather(request, blocks, picked, frames, rate)
    except soundfile.SoundFileError as error:
        detail = getattr(error, "error_string", str(error)).removeprefix("Error : ").rstrip(".")
        if getattr(error, "code", None) in (1, 7):  # libsndfile's words for these mislead
            detail = "format not recognised"
        raise request.error(f"not an audio file, or a damaged one ({detail})") from error


def _read_with_av(request: Request, file: io.FileIO, container: str) -> Contents:
    try:
        import av
    except ImportError as error:
        raise request.error(
            "reading M4A and other phone formats needs PyAV: install the m4a extra "
            "(heartsound-ml[m4a]), or run pip install av"
        ) from error

    def opened() -> Any:
        file.seek(0)
        lenient: dict[str, Any] = {"metadata_errors": "ignore"}
        try:
            return av.open(file, "r", format=container, **lenient)
        except TypeError:  # newer releases of PyAV have dropped the argument
            return av.open(file, "r", format=container)

    def blocks() -> Iterator[np.ndarray]:
        with opened() as media:
            as_floats = av.AudioResampler(format="flt")
            for frame in media.decode(audio=0):
                for part in as_floats.resample(frame):
                    yield part.to_ndarray().reshape(part.samples, -1)

    try:
        with opened() as media:
            first = next(media.decode(audio=0), None) if media.streams.audio else None
            seconds = max(media.duration or 0, 0) / av.time_base
        if first is None:
            raise request.error("holds no audio")
        rate, names = first.sample_rate, audio_names(len(first.layout.channels))
        expected = int(seconds * rate) + 8 * first.samples
        check_size(expected, rate, request.path)
        picked = pick_channels(request, names, blocks, one_scale=True)
        return gather(request, blocks, picked, expected, rate)
    except av.FFmpegError as error:
        raise request.error(f"a damaged or unfinished audio file ({error.strerror})") from error
