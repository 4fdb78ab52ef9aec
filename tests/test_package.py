"""The shape of the package: what is public, and which way imports point."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import hsml

ROOT = Path(hsml.__file__).parent
LAYERS = [
    *("recording", "dsp", "io", "datasets", "segmentation", "features"),
    *("evaluation", "classifiers", "plotting", "batch", "cli"),
]
PUBLIC = ["hsml", *(f"hsml.{stub.parent.name}" for stub in ROOT.glob("*/__init__.pyi"))]


def imported_packages(path):
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("hsml."):
            yield node.module.split(".")[1]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    later = set(LAYERS[LAYERS.index(package) + 1 :])
    for path in (ROOT / package).rglob("*.py"):
        assert not later & set(imported_packages(path)), path.name


@pytest.mark.parametrize("package", sorted(PUBLIC))
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    assert module.__all__
    for name in module.__all__:
        assert getattr(module, name).__doc__, name


def test_importing_hsml_imports_nothing_heavy():
    code = "import sys, hsml; print(sorted({'numpy', 'sklearn', 'pandas'} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
