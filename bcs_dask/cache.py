"""The user's cache folder, in which an entry is either whole or absent."""

import glob
import hashlib
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs
from filelock import FileLock

from bcs_dask.errors import BcsError
from bcs_dask.version import __version__

# Raise this when the same input would give other reads, peaks or names, so that a mended fault
# does not live on in a cache.
RECIPE_VERSION = 2


def cache_folder() -> Path:
    chosen = os.environ.get("BCS_CACHE") or platformdirs.user_cache_dir("bcs-dask")
    return Path(chosen).expanduser().absolute()


def content_key(*parts: object) -> str:
    """A name for what this release makes from ``parts``, which are texts, numbers or hashes."""
    return hashlib.sha256(repr((__version__, RECIPE_VERSION, parts)).encode()).hexdigest()[:32]


def cached(entry: str, make: Callable[[Path], object]) -> Path:
    """The cache's file or folder ``entry``. If it is absent, ``make`` writes it, only once."""
    path = cache_folder() / entry
    if os.path.exists(path):
        return path
    if not _can_write(path.parent):
        path = _spare_folder() / entry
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


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


def _spare_folder() -> Path:
    """For a read-only home, as in a container. It must be this user's alone."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"bcs-dask-{user}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid == user and not folder.is_symlink():
            return folder
    raise BcsError(
        f"Cannot write to the cache folder {cache_folder()}. Set BCS_CACHE to a folder of your own."
    )
