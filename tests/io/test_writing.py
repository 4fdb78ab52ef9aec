import csv
import errno
import io
import json
import os

import numpy as np
import pandas as pd
import pytest

from hsml.io.writing import atomic_write, csv_text, write_table


def test_an_interrupt_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"out\.csv: cannot be written \(No space"):
        write_table(pd.DataFrame({"a": [1]}), path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_link_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real.txt", tmp_path / "link.txt"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    with atomic_write(link) as file:
        file.write("new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_folders_are_made_but_not_overwritten(tmp_path):
    write_table(pd.DataFrame({"a": [1]}), tmp_path / "new" / "out.csv")
    assert (tmp_path / "new" / "out.csv").read_text() == "a\n1\n"
    with pytest.raises(OSError, match="new: cannot be written"):
        write_table(pd.DataFrame({"a": [1]}), tmp_path / "new")


def test_names_stay_text_and_numbers_stay_numbers():
    names = ["=1+1", "+a", "-b.wav", "@c", "x\r=1", '心,"音"']
    frame = pd.DataFrame({"=name": names, "value": [-1.5, np.nan, 0, 1, 2, 3], "label": -1})
    header, *rows = csv.reader(io.StringIO(csv_text(frame), newline=""))
    assert header == ["'=name", "value", "label"]
    assert [row[0] for row in rows] == ["'=1+1", "'+a", "'-b.wav", "'@c", *names[4:]]
    assert [row[1:] for row in rows[:2]] == [["-1.5", "-1"], ["", "-1"]]


def test_json_is_strict_and_unguarded(tmp_path):
    frame = pd.DataFrame({"name": ["=a", None], "x": [np.inf, 0.5], "ok": [True, False]})
    write_table(frame, tmp_path / "out.JSON")
    assert json.loads((tmp_path / "out.JSON").read_text()) == [
        {"name": "=a", "x": None, "ok": True},
        {"name": None, "x": 0.5, "ok": False},
    ]
