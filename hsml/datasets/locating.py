"""Matching the names in a table to the files on disk."""

import os
import re
import unicodedata
from collections import defaultdict
from functools import cached_property
from pathlib import Path

from hsml.io.annotations import ANNOTATION_SUFFIXES, read_segmentation
from hsml.io.finding import files_under, recordings_among

from .dataset import StoredReference


class Locator:
    """The files under a folder, found by names as people type them and spreadsheets save them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()

    def find(self, name: str) -> list[Path]:
        """The files that a name could mean: one, if all is well.

        Failing the exact path, a name may have backslashes or another case, lack its extension,
        its sub-folder or its leading zeros, or be a full path from another computer.
        """
        name = name.replace("\\", "/")
        exact = Path(os.path.normpath(self._folder / name))
        if os.path.isfile(exact):  # noqa: PTH113 - unlike Path's, it never raises
            return [exact]
        parts = [part for part in _folded(name).split("/") if part not in ("", ".")]
        if not parts:
            return []
        foreign = bool(re.match(r"/|[A-Za-z]:/|~/", name))
        unpadded = _unpadded(parts[-1])
        matches = self._by_name.get(parts[-1]) or self._by_name.get(f"/{unpadded}", [])
        if not matches:  # outside the folder, and with no extension
            siblings = sorted(exact.parent.glob("*")) if os.path.isdir(exact.parent) else []  # noqa: PTH112
            outside = not exact.is_relative_to(self._folder)
            return recordings_among([f for f in siblings if outside and f.stem == exact.name])
        folders = parts[:-1]
        for kept in range(len(folders), -1, -1) if foreign else [len(folders)]:
            wanted = folders[len(folders) - kept :]
            fitting = [(file, above) for file, above in matches if _ends_with(above, wanted)]
            if fitting:
                direct = [file for file, above in fitting if above[self._depth :] == wanted]
                return direct or [file for file, _ in fitting]
        return []

    @cached_property
    def recordings(self) -> list[Path]:
        """Every recording under the folder."""
        return recordings_among(self._files)

    @cached_property
    def _files(self) -> list[Path]:
        return files_under(self._folder)

    @cached_property
    def _depth(self) -> int:
        return len(self._folder.parts)

    @cached_property
    def _by_name(self) -> dict[str, list[tuple[Path, list[str]]]]:
        """Files and their folders by name; by a number without its zeros after a slash."""
        index = defaultdict(list)
        recordings = set(self.recordings)
        for file in self._files:
            names = {_folded(file.name), *([_folded(file.stem)] if file in recordings else [])}
            names |= {f"/{_unpadded(name)}" for name in names if re.match(r"\d+(\.|$)", name)}
            for name in names:
                index[name].append((file, [_folded(part) for part in file.parent.parts]))
        return dict(index)


def reference_beside(recording: Path) -> StoredReference | None:
    """The annotation that has a recording's name, with another extension."""
    for suffix in (*ANNOTATION_SUFFIXES, *map(str.upper, ANNOTATION_SUFFIXES)):
        file = recording.with_suffix(suffix)
        if suffix.lower() != recording.suffix.lower() and file.is_file():
            return StoredReference(read_segmentation, str(file.absolute()))
    return None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _unpadded(name: str) -> str:
    return re.sub(r"^0+(?=\d)|(?<=\d)[.,]0$", "", name)


def _ends_with(parts: list[str], ending: list[str]) -> bool:
    return not ending or parts[-len(ending) :] == ending
