"""Traces inside zip archives. Members are read into memory, never unpacked to disk."""

import atexit
import os
import threading
import zipfile
from contextlib import ExitStack, suppress

from bcs_dask.textfiles.limits import MAX_TRACE_BYTES
from bcs_dask.textfiles.streams import open_source, open_zip, read_limited

_UTF8_FLAG = 0x800

# Opening an archive reads its whole directory, which for each of 10,000 members would take longer
# than solving them. So a process keeps the archive that it read last open.
_lock = threading.Lock()
_open: dict[tuple[str, int, int], zipfile.ZipFile] = {}
_handles = ExitStack()
atexit.register(_handles.close)


def member_path(entry: zipfile.ZipInfo) -> str:
    """An entry's path as its maker saw it. macOS writes UTF-8 without saying so."""
    path = entry.filename
    if not entry.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            path = path.encode("cp437").decode()
    return path.replace("\\", "/")


def archive_stamp(archive: zipfile.ZipFile) -> int:
    """A number that changes when the archive's content does."""
    return hash(tuple((entry.CRC, entry.header_offset) for entry in archive.infolist()))


def read_member(source: str, stamp: int, index: int) -> bytes:
    """The bytes of an archive's ``index``-th entry."""
    key = (source, stamp, os.getpid())  # a forked process must not share the file's position
    with _lock:
        if key not in _open:
            _open.clear()
            _handles.close()
            archive = open_zip(_handles.enter_context(open_source(source)))
            if archive_stamp(archive) != stamp:
                raise OSError("the archive changed during the run")
            _open[key] = archive
        with _open[key].open(_open[key].infolist()[index]) as stream:
            return read_limited(stream, MAX_TRACE_BYTES)
