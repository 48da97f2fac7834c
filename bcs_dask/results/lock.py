"""One run at a time in a folder. A lock never outlives its run for long, even a killed one."""

import json
import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import count
from uuid import uuid4

import filelock
import psutil

from bcs_dask.errors import BcsError
from bcs_dask.results.folder import Folder

logger = logging.getLogger(__name__)

LOCK_NAME = ".bcs.lock"
BEAT_INTERVAL = 2.0  # seconds between renewals of a lease
MISSED_BEATS = 15  # after which its holder counts as dead

Check = Callable[[], None]


def hold(folder: Folder) -> AbstractContextManager[Check]:
    """Lock the folder. Yields a check to call before writing, which raises if the lock is lost."""
    return _file_lock(folder) if folder.is_local else _lease(folder)


def _busy(folder: Folder) -> BcsError:
    return BcsError(
        f"Another run is writing to {folder.location}. Wait until it ends, or name another folder."
    )


@contextmanager
def _file_lock(folder: Folder) -> Iterator[Check]:
    """The system's own lock, which ends with the process."""
    lock = filelock.FileLock(folder.path(LOCK_NAME), blocking=False)
    with folder.explaining_errors():
        try:
            lock.acquire()
        except filelock.Timeout:
            raise _busy(folder) from None
    try:
        yield lambda: None
    finally:
        lock.release()


@contextmanager
def _lease(folder: Folder) -> Iterator[Check]:
    """An object that its holder keeps rewriting. It needs no rename and no common clock."""
    holder = {"run": uuid4().hex, "machine": _machine(), "pid": os.getpid()}
    ended, lost = threading.Event(), threading.Event()

    def is_ours() -> bool:
        return json.loads(folder.read(LOCK_NAME) or "{}").get("run") == holder["run"]

    def renew() -> None:
        for beat in count():
            if ended.wait(BEAT_INTERVAL):
                return
            with suppress(OSError, BcsError):  # the next beat may get through
                if not is_ours():
                    return lost.set()
                folder.write({LOCK_NAME: json.dumps(holder | {"beat": beat}).encode()})

    def check() -> None:
        if lost.is_set():
            raise _busy(folder)

    with folder.explaining_errors():
        _remove_dead_lease(folder)
        try:
            folder.fs.pipe_file(folder.path(LOCK_NAME), json.dumps(holder).encode(), mode="create")
        except FileExistsError:
            raise _busy(folder) from None
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield check
    finally:
        ended.set()
        renewer.join()
        if is_ours():
            folder.remove([LOCK_NAME])


def _remove_dead_lease(folder: Folder) -> None:
    lease = folder.read(LOCK_NAME)
    if lease is None:
        return
    holder = json.loads(lease or "{}")  # empty: a disk's lock file, copied here with the results
    if holder and (holder["machine"] != _machine() or psutil.pid_exists(holder["pid"])):
        logger.warning(f"{folder.location} is locked. Watching whether that run is still alive.")
        for _ in range(MISSED_BEATS):
            time.sleep(BEAT_INTERVAL)
            now = folder.read(LOCK_NAME)
            if now is None:
                return
            if now != lease:
                raise _busy(folder)
    folder.remove([LOCK_NAME])


def _machine() -> str:
    """Names the set of processes that this one can see. Containers may share a host's name."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()
