"""Changing files on a disk, so that neither a kill nor a power failure leaves half of one."""

import os
import re
import shutil
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

DRAFT_NAME = re.compile(r"[0-9a-f]{32}\.draft")  # what a kill leaves of a file being written
FLUSHES_AT_ONCE = 16  # a disk serves those that come together in one go, many times faster


def write(files: Mapping[str, bytes]) -> None:
    """All are drafted before the first is renamed, so a full disk changes nothing."""
    drafts = {path: os.path.join(os.path.dirname(path), f"{uuid4().hex}.draft") for path in files}
    try:
        _make_folders(files)
        for path, content in files.items():
            with open(drafts[path], "wb") as stream:
                stream.write(content)
        _flush(drafts.values())
        move(drafts)
    except BaseException:
        for draft in drafts.values():
            with suppress(OSError):
                os.remove(draft)
        raise


def move(sources: Mapping[str, str]) -> None:
    """Give each target the file at its source. One that has gone already is passed over."""
    _make_folders(sources)
    for target, source in sources.items():
        if os.path.lexists(source):
            os.replace(source, target)
    _flush_folders(sources)


def remove(paths: Iterable[str]) -> None:
    paths = list(paths)
    for path in paths:
        Path(path).unlink(missing_ok=True)
    _flush_folders(paths)


def copy(sources: Mapping[str, str]) -> None:
    """A link takes no room, and is as good as a copy, since a run never writes into a file."""
    present = {target: source for target, source in sources.items() if os.path.exists(source)}
    check_not_in_use(present.values())  # Windows would not let a link to such a file be removed.
    _make_folders(present)
    for target, source in present.items():
        try:
            os.link(source, target)
        except OSError:  # a file system without links
            write({target: Path(source).read_bytes()})
    _flush_folders(present)


def remove_tree(path: str) -> None:
    shutil.rmtree(path, ignore_errors=True)


def check_not_in_use(paths: Iterable[str]) -> None:
    """Windows refuses to rename a file that a program such as Excel holds, even to its own name."""
    for path in paths if os.name == "nt" else ():
        with suppress(FileNotFoundError):
            os.replace(path, path)


def _make_folders(paths: Iterable[str]) -> None:
    for folder in set(map(os.path.dirname, paths)):
        os.makedirs(folder, exist_ok=True)


def _flush(paths: Iterable[str], access: int = os.O_RDWR) -> None:
    def flush(path: str) -> None:
        # Windows cuts a last byte 0x1A from a file that is opened as text.
        handle = os.open(path, access | getattr(os, "O_BINARY", 0))
        try:
            os.fsync(handle)
        finally:
            os.close(handle)

    with ThreadPoolExecutor(FLUSHES_AT_ONCE) as pool:
        list(pool.map(flush, paths))


def _flush_folders(paths: Iterable[str]) -> None:
    """A new name lasts only once its folder is flushed. Windows and some network disks cannot."""
    with suppress(OSError):
        _flush(set(map(os.path.dirname, paths)), os.O_RDONLY)
