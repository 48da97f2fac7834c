"""Files that are still being copied into a folder."""

import math
import os
import re
import sys
import time
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress

import psutil

from bcs_dask.inputs.stored import TraceFile

LONGEST_STALL = 24 * 3600  # seconds; a copy that has stood still for longer will not go on
# What browsers, WinSCP, rclone and others call a file until it is whole.
_UNFINISHED_NAME = re.compile(r"(?i)\.(part|partial|filepart|crdownload|download|tmp)$")


def has_unfinished_name(file: TraceFile) -> bool:
    return bool(_UNFINISHED_NAME.search(file.parts[-1]))


def still_arriving(files: Iterable[TraceFile], named: Collection[str]) -> set[TraceFile]:
    """Those on a disk that have changed since they were listed, or that a program is writing.

    A script may hold a temporary file open while it has us read it, so its own hold on a file that
    it has ``named`` says nothing.
    """
    recent = {file for file in files if file.is_local and _age(file.source) < LONGEST_STALL}
    writers = _writers() if recent else {}
    callers = {os.getpid(), *(parent.pid for parent in psutil.Process().parents())}

    def is_being_written(file: TraceFile) -> bool:
        own = writers.get(os.path.realpath(file.source), set())
        return bool(own - callers if file.source in named else own)

    return {file for file in recent if not file.is_unchanged() or is_being_written(file)}


def _age(path: str) -> float:
    """Seconds since its last change. A copy may be given the older time of its original."""
    with suppress(OSError):
        status = os.stat(path)
        return time.time() - max(status.st_mtime, status.st_ctime)
    return math.inf


def _writers() -> dict[str, set[int]]:
    """By path. Only Linux tells this, and only of the processes that this user may look into."""
    writers = defaultdict(set)
    for process in psutil.process_iter(["open_files"]) if sys.platform == "linux" else ():
        for file in process.info["open_files"] or ():
            if file.mode != "r":
                writers[file.path].add(process.pid)
    return writers
