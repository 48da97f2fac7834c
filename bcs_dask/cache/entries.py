"""Entries of the cache, each of which is either whole or absent."""

import glob
import hashlib
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from bcs_dask.cache.places import (
    RECIPE_VERSION,
    RELEASE,
    cache_folder,
    can_write,
    remove,
    spare_folder,
)
from bcs_dask.cache.upkeep import enter
from bcs_dask.version import __version__


def content_key(*parts: object) -> str:
    """A name for what this release makes from ``parts``, which are texts, numbers or hashes."""
    return hashlib.sha256(repr((__version__, RECIPE_VERSION, parts)).encode()).hexdigest()[:32]


def cached(entry: str, make: Callable[[Path], object]) -> Path:
    """The cache's file or folder ``entry``. If it is absent, ``make`` writes it, only once."""
    enter(cache_folder())
    path = cache_folder() / RELEASE / entry
    if os.path.exists(path):
        return path
    if not can_write(path.parent):
        enter(spare_folder())
        path = spare_folder() / RELEASE / entry
        path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{path}.lock"):
        if not path.exists():
            with written_aside(path) as aside:
                make(aside)
    return path


@contextmanager
def written_aside(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of ``path`` on success. Hold a lock for it."""
    for abandoned in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
        remove(abandoned)
    aside, old = (path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial") for _ in range(2))
    try:
        yield aside
        if path.exists():
            path.rename(old)
        aside.rename(path)
    finally:
        remove(aside)
        remove(old)
