"""The layout of a WAV file, for reading plain ones fast and mending those cut off by a recorder."""

import contextlib
import io
import re
import struct
from typing import Any, NamedTuple

_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_MOST_CHUNKS = 1000
_LARGEST_SIZE = 0xFFFFFFFF
_SHORTEST_LOST = 1024  # bytes; fewer after the samples are taken for padding or a tag


class Layout(NamedTuple):
    """Where a WAV file's samples are, and how they are coded."""

    coding: int
    channels: int
    rate: int
    bits: int
    start: int
    size: int
    stated_size: int


def wav_layout(file: io.FileIO, file_size: int) -> Layout | None:
    """Walk the chunks of a RIFF file. None if it has no format chunk followed by samples."""
    position, form = 12, None
    for _ in range(_MOST_CHUNKS):
        file.seek(position)
        head = file.read(24)
        if len(head) < 8:
            break
        stated = int.from_bytes(head[4:8], "little")
        position += 8
        if head[:4] == b"fmt " and len(head) == 24:
            form = struct.unpack("<HHI6xH", head[8:])
        elif head[:4] == b"data" and form:
            size = _true_size(file, position, stated, file_size - position)
            return Layout(form[0], form[1], form[2], form[3], position, size, stated)
        position += stated + stated % 2
    return None


def _true_size(file: io.FileIO, start: int, stated: int, available: int) -> int:
    """A recorder writes the length last, or now and then, so the stated one can be stale."""
    if stated >= available:
        return available
    file.seek(start + stated)
    after = file.read(_SHORTEST_LOST)
    for chunk in (after, after[stated % 2 :]):
        fits = int.from_bytes(chunk[4:8], "little") <= available - stated
        if (_CHUNK_NAME.match(chunk) and fits) or chunk.startswith((b"ID3", b"LIST", b"APETAG")):
            return stated
    if stated and (len(after) < _SHORTEST_LOST or not any(after)):
        return stated
    return available


class MendedWav:
    """A view of a WAV file in which the header's two lengths are right."""

    def __init__(self, file: io.FileIO, layout: Layout) -> None:
        sizes = {4: layout.start + layout.size - 8, layout.start - 4: layout.size}
        self._patches = {
            place + offset: byte
            for place, size in sizes.items()
            for offset, byte in enumerate(min(size, _LARGEST_SIZE).to_bytes(4, "little"))
        }
        self._file = file
        self.tell = file.tell

    def seek(self, offset: int, whence: int = 0) -> int:
        """Move, unless a damaged header asks for a place before the start."""
        with contextlib.suppress(OSError):
            self._file.seek(offset, whence)
        return self._file.tell()

    def readinto(self, buffer: Any) -> int:
        """Fill the buffer from the file."""
        start = self._file.tell()
        count = self._file.readinto(buffer)
        for place, byte in self._patches.items():
            if start <= place < start + count:
                memoryview(buffer)[place - start] = byte
        return count
