"""Bytes from a path or URL, unpacked according to their content and never past a limit."""

import bz2
import errno
import gzip
import io
import lzma
import re
import struct
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.textfiles.limits import (
    MAX_ARCHIVE_BYTES,
    MAX_ARCHIVE_ENTRIES,
    MAX_TEXT_BYTES,
    MEGABYTE,
)
from bcs_dask.textfiles.long_paths import too_long

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")  # the second is an archive with nothing in it
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# Python unpacks a zip's other methods without any bound on memory, or not at all.
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_LONGEST_READ = 16 * MEGABYTE  # above any tar header with its names and attributes
_NO_FOLDER = "No usable temporary directory"  # Python's words if each that it tries is full
# What the standard library raises for damaged, encrypted or exotic compressed data.
_DAMAGE = (
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    struct.error,
    RuntimeError,
)


class NoRoom(BcsError):
    """The temporary folder is full. No input is to blame, so none may be passed over for it."""


def is_url(source: str | Path) -> bool:
    return re.match(r"[a-zA-Z][\w+.-]+(://|::)", str(source)) is not None


@contextmanager
def explained(name: str | Path, error_type: type[BcsError] = UsageError) -> Iterator[None]:
    """Turn whatever goes wrong while reading a file into a message that names it."""
    try:
        with _needing_room(name):
            yield
    except NoRoom:
        raise
    except BcsError as error:
        raise error_type(f"{name}: {error}") from None
    except FileNotFoundError as error:
        cause = too_long([error]) or "no such file or folder. Check the path."
        raise error_type(f"{name}: {cause}") from None
    except IsADirectoryError:
        raise error_type(f"{name}: this is a folder. Name a file in it.") from None
    except PermissionError:
        raise error_type(f"{name}: no permission to read it. Check its access rights.") from None
    except MemoryError:
        raise error_type(
            f"{name}: it does not fit into memory. Use a smaller file, or a larger machine."
        ) from None
    except ImportError as error:
        raise error_type(f"{name}: this kind of address needs another package. {error}") from None
    except (OSError, ValueError, *_DAMAGE) as error:
        raise error_type(f"{name}: {_problem(error)}") from None


@contextmanager
def _needing_room(name: str | Path) -> Iterator[None]:
    """All that reading ever writes is a temporary copy of an archive."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT) and _NO_FOLDER not in str(error):
            raise
        folder = f"the temporary folder {tempfile.tempdir or ''}".strip()
        raise NoRoom(
            f"There is no room for a copy of {name}: {folder} is full. Make room there, or set "
            "TMPDIR to a folder on a larger disk."
        ) from None


def causes_of(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and those behind it."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def may_pass(error: BaseException) -> bool:
    """Whether the machine failed a read. What an unpacker says of the content has no number."""
    return any(
        isinstance(cause, MemoryError | ImportError | ConnectionError | TimeoutError)
        or (isinstance(cause, OSError) and cause.errno is not None)
        for cause in causes_of(error)
    )


def _problem(error: Exception) -> str:
    if "credentials" in str(error).lower():
        return f"it cannot be reached ({error}). Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
    if isinstance(error, ConnectionError | TimeoutError) or "connect" in str(error).lower():
        return f"it cannot be reached ({error}). Check the address and the network, and try again."
    return f"it cannot be read ({error}). If it is damaged or cut short, copy it again."


@contextmanager
def open_source(source: str | Path) -> Iterator[IO[bytes]]:
    """The stored bytes of a local file, of one such as plate.zip/sheet.csv, or of an fsspec URL."""
    if not is_url(source):
        path = Path(source).expanduser()
        if path.is_dir():  # Windows would say that there is no permission.
            raise IsADirectoryError(path)
        archive = None if path.exists() else next((p for p in path.parents if p.is_file()), None)
        with _member(archive, path) if archive else path.open("rb") as stream:
            yield stream
        return
    import fsspec

    with remote_errors():
        filesystem, place = fsspec.url_to_fs(str(source))
        with filesystem.open(place, "rb") as remote:
            yield remote


def _member(archive: Path, path: Path) -> IO[bytes]:
    name = path.relative_to(archive).as_posix()

    def is_it(member: str) -> bool:
        return member.replace("\\", "/").removeprefix("./") == name

    if zipfile.is_zipfile(archive):
        with open_zip(archive) as zipped:
            for member in filter(is_it, zipped.namelist()):
                return io.BytesIO(read_limited(zipped.open(member), MAX_TEXT_BYTES))
        raise FileNotFoundError(path)
    with archive.open("rb") as stored:
        try:
            tar = open_tar(uncompressed(stored))
        except tarfile.ReadError:  # It is no archive at all.
            raise FileNotFoundError(path) from None
        for entry in tar_entries(tar):
            if entry.isfile() and is_it(entry.name) and (stream := tar.extractfile(entry)):
                return io.BytesIO(read_limited(stream, MAX_TEXT_BYTES))
    raise FileNotFoundError(path)


@contextmanager
def remote_errors() -> Iterator[None]:
    """Each remote file system raises errors of its own kinds; make them all OSError."""
    try:
        yield
    except (BcsError, OSError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise OSError(str(error)) from error


def read_limited(stream: IO[bytes], limit: int) -> bytes:
    """All of a stream. Memory grows with the bytes that arrive, not with what a header claims."""
    blocks, size = [], 0
    while block := stream.read(MEGABYTE):
        size += len(block)
        if size > limit:
            raise BcsError(
                f"it holds more than the limit of {limit // MEGABYTE} MB. "
                "Check that it is the file you meant."
            )
        blocks.append(block)
    return b"".join(blocks)


def peek(stream: IO[bytes], size: int) -> bytes:
    """The first bytes of a stream, which is left at its start."""
    start = stream.read(size)
    stream.seek(0)
    return start


def uncompressed(stream: IO[bytes]) -> IO[bytes]:
    """The stream behind gzip, bzip2 or xz, or the stream itself if it is none of them."""
    start = peek(stream, 6)
    for magic, unpack in _UNPACKERS.items():
        if start.startswith(magic):
            return unpack(stream)
    return stream


def open_zip(stream: IO[bytes] | Path) -> zipfile.ZipFile:
    """A zip archive within the limits. Its members are only ever read into memory."""
    archive = zipfile.ZipFile(stream)
    entries = archive.infolist()
    if len(entries) > MAX_ARCHIVE_ENTRIES:
        problem = f"has {len(entries):,} entries, and the limit is {MAX_ARCHIVE_ENTRIES:,}"
    elif sum(entry.file_size for entry in entries) > MAX_ARCHIVE_BYTES:
        problem = f"unpacks to more than the limit of {MAX_ARCHIVE_BYTES // MEGABYTE:,} MB"
    elif any(entry.flag_bits & 1 for entry in entries):
        problem = "is protected by a password"
    elif any(entry.compress_type not in _ZIP_METHODS for entry in entries):
        problem = "is not compressed in the usual way"
    else:
        return archive
    archive.close()
    raise BcsError(f"the archive {problem}. Unpack what you need from it, and name that.")


class _BoundedReads:
    """A stream for tarfile, which reads a header of any size that the one before it claims."""

    def __init__(self, stream: IO[bytes], longest: int) -> None:
        self._stream, self._longest = stream, longest
        self.seek, self.tell, self.seekable = stream.seek, stream.tell, stream.seekable

    def read(self, size: int) -> bytes:
        if not 0 <= size <= self._longest:
            raise OSError("a header is too long")
        return self._stream.read(size)


def open_tar(stream: IO[bytes], longest_read: int = _LONGEST_READ) -> tarfile.TarFile:
    """An uncompressed tar archive. Go through it with ``tar_entries``."""
    bounded: Any = _BoundedReads(stream, longest_read)
    return tarfile.open(fileobj=bounded, mode="r:")


def tar_entries(tar: tarfile.TarFile) -> Iterator[tarfile.TarInfo]:
    """A tar has no directory, so the limits are checked as its entries come."""
    total = 0
    for number, entry in enumerate(tar, start=1):
        total += entry.size
        if number > MAX_ARCHIVE_ENTRIES or total > MAX_ARCHIVE_BYTES:
            raise BcsError(
                f"the archive passes the limit of {MAX_ARCHIVE_ENTRIES:,} entries or "
                f"{MAX_ARCHIVE_BYTES // MEGABYTE:,} MB. Unpack what you need, and name that."
            )
        yield entry


def is_hidden(path: str) -> bool:
    """Whether a relative path lies in what a system left behind, or among a store's chunks."""
    return any(
        part == "__MACOSX" or part.endswith(".zarr") or (part.startswith(".") and part.strip("."))
        for part in path.split("/")
    )


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()
