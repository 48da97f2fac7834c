"""SCF, Staden's trace format. Version 2 interleaves its values; version 3 keeps each kind apart."""

import re
import struct

import numpy as np

from bcs_dask.errors import TraceError
from bcs_dask.traces.dataset import Trace, check_scans, damaged, label, make_trace, take
from bcs_dask.traces.overflow import restore_signal

MAGIC = b".scf"

# scans and their offset, calls, (clip points), the calls' offset, the comments' size and offset,
# version, bytes in a sample
_HEADER = struct.Struct(">4xIII8xIII4sI")
_CALL = np.dtype([("scan", ">u4"), ("qualities", "u1", 4), ("base", "u1"), ("spare", "u1", 3)])


def parse_scf(content: bytes) -> Trace:
    header = _HEADER.unpack(take(content, 0, _HEADER.size, "its header"))
    scans, signal_at, calls, calls_at, comments_size, comments_at, version, width = header
    major = int(version[:1]) if version[:1].isdigit() else 1
    if major > 3:
        raise TraceError(f"SCF version {label(version)} is not known. Save it as SCF 3 or ABIF.")
    width = width if major > 1 else 1  # version 1 has no such field
    if width not in (1, 2):
        raise damaged(f"it claims samples of {width} bytes")
    check_scans(scans)
    samples = np.frombuffer(take(content, signal_at, 4 * scans * width, "its signal"), f">u{width}")
    if major == 3:  # stored as differences of differences, which wrap around
        signal = samples.reshape(4, scans).cumsum(axis=1).cumsum(axis=1).astype(f"u{width}")
    else:
        signal = samples.reshape(scans, 4).T
    block = take(content, calls_at, calls * _CALL.itemsize, "its base calls") if calls else b""
    bases, call_scans, qualities = _calls(block, major)
    lines = re.split(rb"[\r\n\0]", content[comments_at : comments_at + comments_size], maxsplit=999)
    comments = {key: value for key, _, value in (line.partition(b"=") for line in lines)}
    return make_trace(
        restore_signal(signal),
        calls=bases,
        call_scans=call_scans,
        qualities=qualities,
        format=f"SCF {major}",
        sample=label(comments.get(b"NAME", b"")),
        well=label(comments.get(b"TUBE", b"")),
        instrument=label(comments.get(b"MODL") or comments.get(b"MACH", b"")),
    )


def _calls(block: bytes, major: int) -> tuple[bytes, np.ndarray, np.ndarray]:
    """Each call's letter, scan and quality. The file has a quality for each of the four bases."""
    count = len(block) // _CALL.itemsize
    if major == 3:
        scans = np.frombuffer(block, ">u4", count)
        qualities = np.frombuffer(block[4 * count : 8 * count], np.uint8).reshape(4, count).T
        bases = block[8 * count : 9 * count]
    else:
        calls = np.frombuffer(block, _CALL)
        scans, qualities, bases = calls["scan"], calls["qualities"], calls["base"].tobytes()
    is_called = np.frombuffer(bases.upper(), np.uint8)[:, None] == list(b"ACGT")
    is_called[~is_called.any(axis=1)] = True
    return bases, scans, (qualities * is_called).max(axis=1)
