"""Finding the recordings in folders."""

import os
from collections.abc import Iterable
from pathlib import Path

AUDIO_SUFFIXES = {".wav", ".flac", ".aif", ".aiff", ".ogg", ".mp3", ".m4a"}


def find_recordings(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Replace each folder by the recordings under it, sorted. Other paths pass as they are."""
    found = []
    for path in map(Path, paths):
        if path.is_dir():
            found += sorted(p for p in path.rglob("*") if p.suffix.lower() in AUDIO_SUFFIXES)
        else:
            found.append(path)
    return found
