"""One run at a time in a folder. A lock never outlives its run for long, even a killed one."""

import json
import logging
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any
from uuid import uuid4

import filelock
import psutil

from bcs_dask.errors import BcsError
from bcs_dask.results import conditional
from bcs_dask.results.conditional import REQUEST_TIME
from bcs_dask.results.folder import Fence, Folder
from bcs_dask.results.outages import is_lost_race, ride_out, within
from bcs_dask.results.schema import WORK

logger = logging.getLogger(__name__)

LOCK_NAME = ".bcs.lock"
RUN_NAME = ".bcs.run"  # names the holder of a disk's lock, whose file Windows lets no other read
BEAT_INTERVAL = 2.0  # seconds between renewals of a lease
MISSED_BEATS = 15  # after which its holder counts as dead


@dataclass(frozen=True)
class Permit:
    """With this any process, a worker too, can tell whether the run still holds the folder."""

    address: str
    run: str

    def is_valid(self) -> bool:
        """Raises whatever the file system does if the folder is out of reach."""
        folder = Folder(self.address)
        path = folder.path(RUN_NAME if folder.is_local else LOCK_NAME)
        try:
            content = folder.fs.cat_file(path, **within(REQUEST_TIME, folder.fs))
        except FileNotFoundError:
            return False
        return _holder(content).get("run") == self.run

    def check(self) -> None:
        if not self.is_valid():
            raise BcsError(
                f"Another run has taken over {self.address}, or its lock was removed. This one "
                "stops, and writes nothing more."
            )

    def fence(self) -> Fence:
        return Fence(self.check, Folder(self.address).path(WORK))


def hold(folder: Folder) -> AbstractContextManager[Permit]:
    """Lock the folder. If the lock is lost, each try to write there raises."""
    permit = Permit(folder.address, uuid4().hex)
    return (_file_lock if folder.is_local else _lease)(folder, permit)


def _busy(folder: Folder) -> BcsError:
    return BcsError(
        f"Another run is writing to {folder.location}. Wait until it ends, or name another folder."
    )


@contextmanager
def _file_lock(folder: Folder, permit: Permit) -> Iterator[Permit]:
    """The system's own lock, which ends with the process."""
    lock = filelock.FileLock(folder.path(LOCK_NAME))
    with folder.explaining_errors():
        os.makedirs(folder.root, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise _busy(folder) from None
    try:
        folder.write({RUN_NAME: json.dumps({"run": permit.run}).encode()})
        yield permit
    finally:
        with suppress(BcsError):
            folder.remove([RUN_NAME])
        lock.release()


@contextmanager
def _lease(folder: Folder, permit: Permit) -> Iterator[Permit]:
    """An object that its holder keeps rewriting. It needs no rename and no common clock.

    Each change names the version that it replaces, so one that comes late changes nothing.
    """
    holder = {"run": permit.run, "machine": _machine(), "pid": os.getpid()}
    path, ended = folder.path(LOCK_NAME), threading.Event()

    def create() -> None:
        try:
            folder.fs.pipe_file(path, json.dumps(holder).encode(), mode="create")
        except OSError as error:
            if not is_lost_race(error):
                raise
            if not permit.is_valid():  # or else it is our own, whose answer was lost
                raise _busy(folder) from None

    def renew() -> None:
        for beat in count():
            if ended.wait(BEAT_INTERVAL):
                return
            with suppress(Exception):  # of any kind: the next beat may get through
                tag = conditional.tag_of(folder.fs, path)
                if permit.is_valid():
                    renewed = json.dumps(holder | {"beat": beat}).encode()
                    conditional.replace(folder.fs, path, renewed, tag)

    with folder.explaining_errors():
        _remove_dead_lease(folder)
        ride_out(create, folder.location)
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        with folder.fenced_by(permit.fence()):
            yield permit
    finally:
        ended.set()
        renewer.join()
        with suppress(Exception):  # a lease that is left behind runs out by itself
            tag = conditional.tag_of(folder.fs, path)
            if permit.is_valid():
                conditional.delete(folder.fs, path, tag)


def _remove_dead_lease(folder: Folder) -> None:
    """One that is renewed at the last moment stays, and so does that of a quicker successor."""
    path, tag = folder.path(LOCK_NAME), None
    with suppress(FileNotFoundError):
        tag = ride_out(partial(conditional.tag_of, folder.fs, path), folder.location)
    lease = folder.read(LOCK_NAME)
    if lease is None:
        return
    holder = _holder(lease)
    if holder and (holder.get("machine") != _machine() or psutil.pid_exists(holder["pid"])):
        logger.warning(f"{folder.location} is locked. Watching whether that run is still alive.")
        for _ in range(MISSED_BEATS):
            time.sleep(BEAT_INTERVAL)
            now = folder.read(LOCK_NAME)
            if now is None:
                return
            if now != lease:
                raise _busy(folder)
    ride_out(partial(conditional.delete, folder.fs, path, tag), folder.location)


def _holder(lease: bytes) -> dict[str, Any]:
    """Empty for a disk's lock file that was copied here with the results."""
    with suppress(ValueError, TypeError):
        return dict(json.loads(lease))
    return {}


def _machine() -> str:
    """Names the set of processes that this one can see. Containers may share a host's name."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()
