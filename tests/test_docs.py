"""Run the manual's Python examples, and follow its links.

Each page runs top to bottom in an empty folder that holds only `visit.wav` and
`recordings/{normal,abnormal}/*.wav`, all simulated. A block that reads real data through
HSML_DATA has `<!-- needs: data -->` on the line before it.
"""

import os
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import soundfile

from hsml.datasets import simulate_dataset, simulate_recording

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- needs: data -->\s*\n)?```python *\n(.*?)^```", re.MULTILINE | re.DOTALL)
FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)


def pages(wanted=""):
    chosen = [page for page in PAGES if wanted in page.read_text(encoding="utf-8")]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def example_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    data = simulate_dataset(20, recordings_per_person=1, duration=6.0)
    sounds = {"visit.wav": simulate_recording(10.0, random_state=0)[0]}
    for row, (recording, label) in enumerate(zip(data.recordings, data.labels, strict=True)):
        sounds[f"recordings/{'abnormal' if label else 'normal'}/{row:02}.wav"] = recording
    for name, recording in sounds.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        samples = 0.9 * recording.signal / np.abs(recording.signal).max()
        soundfile.write(folder / name, samples, recording.sample_rate)
    return folder


@pages("```python")
def test_examples_run(page, example_files, tmp_path, monkeypatch):
    shutil.copytree(example_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    blocks = list(BLOCK.finditer(text))
    assert len(blocks) == text.count("```python"), "a Python block is indented or not closed"
    runnable = [block for block in blocks if not block[1] or os.environ.get("HSML_DATA")]
    if not runnable:
        pytest.skip("set HSML_DATA to run this page's examples")
    names = {"__name__": "__main__"}
    try:
        for block in runnable:
            padding = "\n" * text.count("\n", 0, block.start(2))  # so that errors name the line
            exec(compile(padding + block[2], page, "exec"), names)
    finally:
        plt.close("all")


def anchors(page):
    text = FENCED.sub("", page.read_text(encoding="utf-8"))
    titles = re.findall(r"^#+ +(.+?) *$", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pages()
def test_relative_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", page.read_text(encoding="utf-8")))
    broken = []
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target)
        ):
            broken.append(link)
    assert not broken
