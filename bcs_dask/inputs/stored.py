"""A file's bytes, wherever it is stored: on a disk, at a URL, or inside an archive."""

import hashlib
import io
import os
import re
import shutil
import struct
import tempfile
import unicodedata
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

import fsspec

from bcs_dask.errors import TraceError
from bcs_dask.results.outages import ride_out, within
from bcs_dask.textfiles.limits import MAX_TRACE_BYTES, MEGABYTE
from bcs_dask.textfiles.streams import explained, is_url, read_limited, remote_errors

REMOTE_BLOCK = 8 * MEGABYTE  # fetched at a time; the default for S3 is 50 MB, whatever is asked for
FETCH_TIME = 120.0  # seconds for one request, after which the store counts as out of reach

_EXTENSION = re.compile(r"(?i)(?<=.)(\.(ab1|fastq|[a-z]{2,4}))??(\.(gz|bz2|xz))?$")
_ZIP_HEADER = struct.Struct("<4s22xHH")  # its signature, and the lengths of two fields that follow


class Span(NamedTuple):
    """Where in its archive a member lies, so that reading it needs no look at the directory."""

    start: int
    end: int
    packed_size: int
    method: int = zipfile.ZIP_STORED
    crc: int | None = None  # of a zip's member, which begins with a header; a tar's has neither


class LocalCopy(str):
    """The path of a temporary file, which lasts as long as this object does."""

    def __new__(cls) -> "LocalCopy":
        handle, path = tempfile.mkstemp(prefix="bcs-archive-")
        os.close(handle)
        copy = super().__new__(cls, path)
        weakref.finalize(copy, _remove, path)
        return copy

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


@dataclass(frozen=True, slots=True)
class TraceFile:
    """Where one trace, or one file of short reads, is. Small enough to send with a task."""

    name: str  # for people: the path as it was given, then any path inside an archive
    source: str  # the absolute path or URL of the file, or of the archive that holds it
    size: int = 0
    stamp: str = ""  # changes whenever the content does; empty where the storage has no such thing
    member: str = ""  # the path inside the archive
    span: Span | None = None
    copy: str = ""  # of the archive, on this machine, to be read in place of ``source``

    @property
    def is_local(self) -> bool:
        return not is_url(self.source)

    @property
    def parts(self) -> tuple[str, ...]:
        """The folders from the root down, an archive among them, and then the file's name."""
        return path_parts(f"{without_query(self.source)}/{self.member}")

    @property
    def stem(self) -> str:
        return stem_of(self.parts[-1])

    def read_bytes(self) -> bytes:
        """The file as stored, for ``parse_trace``. Raises TraceError."""

        def read() -> bytes:
            with explained(self.name, TraceError), self.open() as stream:
                return read_limited(stream, MAX_TRACE_BYTES)

        return ride_out(read, self.copy or self.source)

    def digest(self) -> str:
        """Of the content, whatever its size. Raises TraceError."""

        def read() -> str:
            digest = hashlib.sha256()
            with explained(self.name, TraceError), self.open() as stream:
                while block := stream.read(MEGABYTE):
                    digest.update(block)
            return short_digest(digest)

        return ride_out(read, self.copy or self.source)

    def is_unchanged(self) -> bool:
        """Whether this process finds the file that was listed, as far as a quick look can tell."""
        place = self.copy or self.source
        if is_url(place):
            filesystem, path = fsspec.url_to_fs(place)
            return bool(self.span) or filesystem.size(path) == self.size or not self.size
        if self.span and (self.copy or self.span.crc is not None):
            return os.path.exists(place)
        return self.stamp.startswith(local_stamp(place)[1] or "/gone")

    @contextmanager
    def open(self, block: int = REMOTE_BLOCK) -> Iterator[IO[bytes]]:
        """The file as stored, as a stream. Of a remote one, ``block`` bytes come at a time."""
        place = self.copy or self.source
        start, end = self.span[:2] if self.span else (0, self.size)
        if is_url(place) and 0 < end - start <= block and not is_web(place):
            with remote_errors():
                filesystem, path = fsspec.url_to_fs(place)
                bounds = {"start": start, "end": end} if self.span else {}
                content = filesystem.cat_file(path, **bounds, **within(FETCH_TIME, filesystem))
            yield self._member_in(io.BytesIO(content))
            return
        with open_place(place, block) as stream:
            if start:
                stream.seek(start)
            yield self._member_in(stream)

    def _member_in(self, stream: IO[bytes]) -> Any:
        """``stream`` stands at the start of the span, if there is one."""
        if not self.span:
            return stream
        if self.span.crc is None:
            return io.BufferedReader(_Stretch(stream, self.size))
        signature, *lengths = _ZIP_HEADER.unpack(stream.read(_ZIP_HEADER.size))
        if signature != b"PK\x03\x04":
            raise OSError("the archive is damaged, or changed during the run")
        stream.read(sum(lengths))
        entry = zipfile.ZipInfo(self.member)
        entry.file_size, entry.compress_size = self.size, self.span.packed_size
        entry.compress_type, entry.CRC = self.span.method, self.span.crc
        return zipfile.ZipExtFile(stream, "r", entry)


class _Stretch(io.RawIOBase):
    """The next ``size`` bytes of a stream."""

    def __init__(self, stream: IO[bytes], size: int) -> None:
        self._stream, self._start, self._size = stream, stream.tell(), size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = (0, self._stream.tell() - self._start, self._size)[whence]
        return self._stream.seek(self._start + origin + offset) - self._start

    def readinto(self, buffer: Any) -> int:
        left = self._start + self._size - self._stream.tell()
        content = self._stream.read(max(0, min(len(buffer), left)))
        buffer[: len(content)] = content
        return len(content)


@contextmanager
def open_place(place: str, block: int = REMOTE_BLOCK) -> Iterator[IO[bytes]]:
    if not is_url(place):
        with open(place, "rb") as stream:
            yield stream
        return
    with remote_errors():
        filesystem, path = fsspec.url_to_fs(place)
        with filesystem.open(path, "rb", block_size=block) as remote:
            yield remote


def download(url: str) -> LocalCopy:
    copy = LocalCopy()

    def fetch() -> None:
        # A web server may know no ranges; a block of 0 asks for the whole file, as a stream.
        with open_place(url, 0 if is_web(url) else REMOTE_BLOCK) as remote, open(copy, "wb") as to:
            shutil.copyfileobj(remote, to, MEGABYTE)

    ride_out(fetch, url)
    return copy


def local_stamp(path: str) -> tuple[int, str]:
    """A file's size and stamp. The time of its last change is one that no program can set back."""
    try:
        status = os.stat(path)
    except OSError:
        return 0, ""
    return status.st_size, f"{path} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns};"


def short_digest(digest: Any) -> str:
    return str(digest.hexdigest()[:32])


def is_web(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def without_query(source: str) -> str:
    """A signed link's query is no part of its name, and has no place in the results."""
    return source.partition("?")[0] if is_web(source) else source


def stem_of(file_name: str) -> str:
    """``A01.ab1.gz`` gives ``A01``, but ``strain.12`` stays whole."""
    return _EXTENSION.sub("", file_name, count=1)


def path_parts(path: str) -> tuple[str, ...]:
    """The parts of a path from any operating system."""
    parts = printable(path).replace("\\", "/").split("/")
    return tuple([part for part in parts if part not in ("", ".")])


def printable(path: str) -> str:
    """Bytes that are not UTF-8 become text, and accents take one form (macOS has another)."""
    if path.isascii():
        return path
    text = re.sub(
        "[\udc80-\udcff]+", lambda m: os.fsencode(m[0]).decode("cp1252", "backslashreplace"), path
    )
    return unicodedata.normalize("NFC", text)


def _remove(path: str) -> None:
    with suppress(OSError):
        os.remove(path)
