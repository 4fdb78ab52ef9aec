"""Where the slow benchmarks keep results between runs."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """A folder in the user's cache. Deleting it is always safe."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hsml-benchmarks"
