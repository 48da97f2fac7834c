"""Where the cache lies."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

from bcs_dask.errors import BcsError
from bcs_dask.version import __version__

# Raise this when the same input would give other reads, peaks or names, so that a mended fault
# does not live on in a cache.
RECIPE_VERSION = 6
RELEASE = f"release-{__version__}-{RECIPE_VERSION}"  # the subfolder for this code's entries


def cache_folder() -> Path:
    chosen = os.environ.get("BCS_CACHE") or platformdirs.user_cache_dir("bcs-dask")
    return Path(chosen).expanduser().absolute()


def can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


def spare_folder() -> Path:
    """For a read-only home, as in a container. It must be this user's alone."""
    with suppress(OSError):
        _spare().mkdir(mode=0o700, exist_ok=True)
    if not _is_own(_spare()):
        raise BcsError(
            f"Cannot write to the cache folder {cache_folder()}. "
            "Set BCS_CACHE to a folder of your own."
        )
    return _spare()


def folders_in_use() -> list[Path]:
    """The cache folder, and the spare one if that stands in for it."""
    if can_write(cache_folder() / RELEASE) or not _is_own(_spare()):
        return [cache_folder()]
    return [cache_folder(), _spare()]


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):  # Windows keeps a file that is mapped.
            path.unlink()


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0  # Windows has a temporary folder for each


def _spare() -> Path:
    return Path(tempfile.gettempdir(), f"bcs-dask-{_user()}")


def _is_own(folder: Path) -> bool:
    with suppress(OSError):
        return folder.lstat().st_uid == _user() and not folder.is_symlink()
    return False
