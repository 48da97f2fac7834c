"""Files that are still being copied into a folder."""

import os
import re
import sys
from collections.abc import Iterable

import psutil

from bcs_dask.inputs.stored import TraceFile

# What browsers, WinSCP, rclone and others call a file until it is whole.
_UNFINISHED_NAME = re.compile(r"(?i)\.(part|partial|filepart|crdownload|download|tmp)$")


def has_unfinished_name(file: TraceFile) -> bool:
    return bool(_UNFINISHED_NAME.search(file.parts[-1]))


def still_arriving(files: Iterable[TraceFile]) -> set[TraceFile]:
    """Those on a disk that have changed since they were listed, or that a program is writing."""
    local = {file for file in files if file.is_local and os.path.exists(file.source)}
    being_written = _open_for_writing() if local else set()
    return {f for f in local if not f.is_unchanged() or os.path.realpath(f.source) in being_written}


def _open_for_writing() -> set[str]:
    """Only Linux tells this, and only of the programs that this user may look into."""
    if sys.platform != "linux":
        return set()
    processes = psutil.process_iter(["open_files"])
    return {f.path for p in processes for f in p.info["open_files"] or () if f.mode != "r"}
