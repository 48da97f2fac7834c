"""Removing what no installed release can use, and never what a process is reading.

Each installation leaves a note of where it lies and which release it is. Each process holds a lock
of its own, which the system frees however the process ends.
"""

import hashlib
import json
import os
import platform
import re
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from bcs_dask.cache.places import RELEASE, remove

_NOTES, _READERS = "installations", "readers"
_DAY = 24 * 3600  # seconds
_TRUSTED_FOR = 30 * _DAY  # the note of another machine, whose files cannot be looked for
_RELEASE_FOLDER = re.compile(r"release-\d[\w.+]*-\d+")
# Release 0.1.0 kept its entries at the top, and left neither notes nor locks. BCS_CACHE may hold a
# user's own files too, so only names of that release's making count.
_OLD_KINDS = ["compact", "dictionaries", "members", "models", "parcels", "probes", "species"]
_OLD_KINDS += ["unpacked", "locks"]
_OLD_ENTRY = re.compile(r"\.?([0-9a-f]{32}){1,2}(\.[\w.]+)?")

_held: dict[tuple[int, Path], BaseFileLock | None] = {}
_entering = threading.Lock()


def enter(cache: Path) -> None:
    """Keep this release's entries for the life of this process, and tidy up once."""
    key = os.getpid(), cache
    with _entering:
        if key in _held and ((lock := _held[key]) is None or os.path.exists(lock.lock_file)):
            return
        _held[key] = None
        with suppress(OSError, NotImplementedError), _alone(cache):  # It may be read-only.
            readers = cache / _READERS
            readers.mkdir(exist_ok=True)
            own = FileLock(readers / f"{RELEASE}.{uuid.uuid4().hex}", thread_local=False)
            own.acquire()
            _held[key] = own
            _leave_note(cache)
            _remove_unusable(cache)


def releases(cache: Path) -> list[Path]:
    return sorted(path for path in cache.glob("release-*") if _RELEASE_FOLDER.fullmatch(path.name))


def old_entries(cache: Path) -> list[Path]:
    found = (path for kind in _OLD_KINDS for path in cache.glob(f"{kind}/*"))
    return sorted(path for path in found if _OLD_ENTRY.fullmatch(path.name))


def clear(cache: Path) -> None:
    """Remove the entries of every release, unless another process is reading them."""
    with suppress(OSError), _alone(cache):  # It may be read-only.
        _remove_releases(cache, kept=_being_read(cache))
        _remove_old(cache, idle=0)


def tidy(cache: Path) -> None:
    """Remove what no installed release can use, without keeping anything for this process."""
    with suppress(OSError), _alone(cache):
        _remove_unusable(cache)


@contextmanager
def _alone(cache: Path) -> Iterator[None]:
    """No process begins to read while another decides what to remove."""
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / "upkeep.lock"):
        yield


def _leave_note(cache: Path) -> None:
    place = {"machine": platform.node(), "package": str(Path(__file__).resolve())}
    name = hashlib.sha256(json.dumps(place).encode()).hexdigest()[:32]
    (cache / _NOTES).mkdir(exist_ok=True)
    (cache / _NOTES / name).write_text(json.dumps(place | {"release": RELEASE}))


def _remove_unusable(cache: Path) -> None:
    _remove_releases(cache, kept={RELEASE, *_installed(cache), *_being_read(cache)})
    _remove_old(cache, idle=2 * _DAY)  # A file's time of access is renewed once a day.


def _remove_releases(cache: Path, kept: set[str]) -> None:
    for folder in releases(cache):
        if folder.name not in kept:
            # Renamed first, so that no entry is ever half there. Windows refuses if one is open.
            with suppress(OSError):
                remove(folder.rename(cache / f"release-0.removed.{uuid.uuid4().hex}-0"))


def _installed(cache: Path) -> Iterator[str]:
    for path in cache.glob(f"{_NOTES}/*"):
        with suppress(ValueError, KeyError, TypeError):
            note = json.loads(path.read_bytes())
            if note["machine"] == platform.node():
                is_there = os.path.exists(note["package"])
            else:
                is_there = time.time() - path.stat().st_mtime < _TRUSTED_FOR
            if is_there:
                yield note["release"]
            else:
                remove(path)


def _being_read(cache: Path) -> set[str]:
    """The releases that other processes have entered. The locks of those that ended are removed."""
    own = _held.get((os.getpid(), cache))
    read = set()
    for path in cache.glob(f"{_READERS}/release-*"):
        if own is None or Path(own.lock_file) != path:
            if _is_locked(path):
                read.add(path.stem)
            else:
                remove(path)
    return read


def _is_locked(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except (Timeout, OSError):  # Another user's lock cannot be tried, and so counts.
        return True


def _remove_old(cache: Path, idle: float) -> None:
    entries = old_entries(cache)
    files = [file for entry in entries for file in (entry, *entry.glob("*.*")) if file.is_file()]
    times = [max(status.st_atime, status.st_mtime) for status in map(os.stat, files)]
    if not entries or (idle and time.time() - max(times, default=0) < idle):
        return
    is_building = any(_is_locked(path) for path in entries if path.suffix == ".lock")
    if is_building or _is_mapped(cache / "unpacked"):
        return
    for entry in entries:
        remove(entry)
    for kind in _OLD_KINDS:
        with suppress(OSError):
            (cache / kind).rmdir()


def _is_mapped(folder: Path) -> bool:
    """Whether a process has mapped a file in it. macOS does not tell, and keeps such a file."""
    import psutil

    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError, AttributeError):
            if any(part.path.startswith(str(folder.resolve())) for part in process.memory_maps()):
                return True
    return False
