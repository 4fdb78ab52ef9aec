"""A folder for each class, or one folder of annotated recordings."""

from pathlib import Path

from hsml.io.channels import Request
from hsml.io.finding import find_recordings

from .entries import Entry, listed, report
from .locating import reference_beside
from .manifests import UNLABELLED, warn_of_unknown_people

_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation", "dev"}


def folder_entries(request: Request, folder: Path) -> list[Entry]:
    """List `class/recording` or `class/person/recording`."""
    files = {file: file.relative_to(folder).parts for file in find_recordings([folder])}
    if not files:
        raise request.error("holds no recordings")
    classed = {file: parts for file, parts in files.items() if len(parts) > 1}
    if classed:
        _check_classes(request, list(classed.values()))
        loose = [file.name for file in files if file not in classed]
        report(folder, "that no class's folder holds", loose)
    entries = [
        Entry(
            str(file.absolute()),
            "/".join(parts),
            parts[0] if classed else UNLABELLED,
            subject=parts[1] if len(parts) > 2 else "",
            reference=reference_beside(file),
        )
        for file, parts in (classed or files).items()
    ]
    if not classed and not any(entry.reference for entry in entries):
        raise request.error(
            "holds recordings but no labels; sort them into a folder for each class, or add a "
            "labels.csv with the columns file and label"
        )
    if not all(entry.subject for entry in entries):
        warn_of_unknown_people(
            folder,
            "recordings are not in a folder for each person",
            "use class/person/ folders, or a manifest with a subject column",
        )
    return entries


def _check_classes(request: Request, paths: list[tuple[str, ...]]) -> None:
    """Refuse folders such as train/normal and test/normal, whose top level is not the class."""
    classes = sorted({parts[0] for parts in paths})
    inner = {parts[1].casefold() for parts in paths if len(parts) > 2}
    if {name.casefold() for name in classes} & _SPLITS or {"normal", "abnormal"} & inner:
        raise request.error(
            f"its folders ({listed(classes)}) are not classes; give the path of the one that "
            "holds a folder for each class, or list the files in a manifest"
        )
