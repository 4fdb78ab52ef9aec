"""The `hsml` command: argument parsing and printing only.

Nothing here imports NumPy until a command runs, so that `hsml --help` is quick.
"""

from .app import main

__all__ = ["main"]
