"""Model files."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .writing import atomic_write


def save_model(model: Any, path: str | os.PathLike[str]) -> None:
    """Save a fitted model."""
    import skops.io

    with atomic_write(path, "wb") as file:
        file.write(skops.io.dumps(model))


def load_model(path: str | os.PathLike[str], *, trusted: Iterable[str | type] = ()) -> Any:
    """Load a model."""
    import skops.io

    data = Path(path).read_bytes()
    own = ("hsml.", "sklearn.", "imblearn.", "numpy.", "scipy.")
    types = [name for name in skops.io.get_untrusted_types(data=data) if name.startswith(own)]
    return skops.io.loads(data, trusted=[*types, *trusted])
