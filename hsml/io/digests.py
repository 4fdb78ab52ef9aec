"""Hashes of files' contents, for cache keys."""

import hashlib
import os
import time
from functools import lru_cache
from pathlib import Path

# File systems stamp times coarsely, so a file this fresh could change again under the same stamp.
_SETTLING_NS = 3_000_000_000


def file_digest(path: str) -> bytes:
    """Hash a file. It is read again only if its size, inode or time stamps have changed."""
    status = os.stat(path)  # noqa: PTH116 - called for every cache hit, and Path is 3 times slower
    if time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns) < _SETTLING_NS:
        return _hash(path)
    return _remembered(path, status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=1 << 17)
def _remembered(path: str, *_status: int) -> bytes:
    return _hash(path)


def _hash(path: str) -> bytes:
    digest = hashlib.sha256()
    with Path(path).open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()
