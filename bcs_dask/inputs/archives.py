"""The members of zip and tar archives. No path that an archive names is ever written to."""

import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import IO, Any

from bcs_dask.errors import BcsError
from bcs_dask.inputs.stored import (
    LocalCopy,
    Span,
    TraceFile,
    download,
    is_web,
    open_place,
    printable,
    without_query,
)
from bcs_dask.textfiles.limits import MEGABYTE
from bcs_dask.textfiles.streams import (
    explained,
    is_url,
    is_workbook,
    open_tar,
    open_zip,
    tar_entries,
    uncompressed,
)

ZIP_NAME = re.compile(r"(?i)\.zip$")
TAR_NAME = re.compile(r"(?i)\.(tar(\.(gz|bz2|xz))?|tgz|tbz2?|txz)$")
# Archives that Python cannot read by itself.
OTHER_NAME = re.compile(
    r"(?i)\.((7z|zip)\.\d+|7z|rar|zipx|z\d\d|cab|arj|lzh|lha|sitx?|dmg|iso|cpio|tzst|zst|lz4"
    r"|tar\.\w+)$"
)
OTHER_MAGIC = (b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07", b"\x28\xb5\x2f\xfd", b"MSCF\0")
TAR_HEADER = 512

_UTF8_FLAG = 0x800
_DIRECTORY_BLOCK = 2**16  # fetched beyond what is asked for, while a remote zip is listed
_LONGEST_HEADER = 4 * MEGABYTE  # a tar's, with names and attributes


def zip_members(archive: TraceFile) -> list[TraceFile]:
    """From the directory alone."""
    if is_web(archive.source):
        archive = replace(archive, copy=download(archive.source))
    place = archive.copy or archive.source
    with open_place(place, _DIRECTORY_BLOCK) as stream, open_zip(stream) as opened:
        if is_workbook(opened):
            raise BcsError("this is a workbook. Give a sample sheet with --samples.")
        entries = sorted(opened.infolist(), key=lambda entry: entry.header_offset)
        ends = [entry.header_offset for entry in entries[1:]] + [opened.start_dir]
    members = []
    for entry, end in zip(entries, ends, strict=False):
        span = Span(entry.header_offset, end, entry.compress_size, entry.compress_type, entry.CRC)
        stamp = f"{entry.file_size} {entry.CRC}"
        members.append(_member(archive, _zip_path(entry), entry.file_size, stamp, span))
    return [member for member in members if member.member and not member.member.endswith("/")]


def tar_members(archive: TraceFile) -> list[TraceFile]:
    """A compressed or remote tar can only be read from end to end, so it is copied as it goes."""
    with ExitStack() as stack:
        place = archive.source
        stored = stack.enter_context(open_place(download(place) if is_web(place) else place))
        plain = uncompressed(stored)
        copy = None
        if plain is not stored or is_url(place):
            archive = replace(archive, copy=LocalCopy())
            copy = stack.enter_context(open(archive.copy, "wb"))
        try:
            opened = stack.enter_context(open_tar(plain, _LONGEST_HEADER))
            members = list(_walk_tar(archive, opened, copy))
            # tarfile takes a damaged or missing header for the end.
            plain.seek(opened.offset)
            if plain.read(TAR_HEADER) != bytes(TAR_HEADER):
                raise OSError("the archive has no proper end")
        except tarfile.TarError as error:
            raise OSError(str(error)) from None
    return members


def with_local_copies(
    files: Iterable[TraceFile], fetched: Iterable[TraceFile] = ()
) -> dict[TraceFile, TraceFile]:
    """For members of remote archives that will be read more than once: each from a download.

    The archives of the ``fetched`` files, which an earlier call gave, are not downloaded again.
    """
    copies = {file.source: file.copy for file in fetched}
    moved = {}
    for file in files:
        if file.span and not (file.is_local or file.copy):
            if file.source not in copies:
                with explained(without_query(file.source)):
                    copies[file.source] = download(file.source)
            moved[file] = replace(file, copy=copies[file.source])
    return moved


def _walk_tar(
    archive: TraceFile, opened: tarfile.TarFile, copy: IO[bytes] | None
) -> Iterator[TraceFile]:
    seen: dict[str, TraceFile] = {}
    for entry in tar_entries(opened):
        path = entry.name.removeprefix("./")
        if entry.islnk() and (twin := seen.get(entry.linkname)) and twin.span:
            yield _member(archive, path, twin.size, twin.stamp, twin.span)
        elif entry.isfile() and (copy or not entry.issparse()):
            start, stamp = entry.offset_data, archive.stamp + str(entry.offset_data)
            if copy:
                start = copy.tell()
                stamp = f"{entry.size} {_copy(opened.extractfile(entry), copy)}"
            span = Span(start, start + entry.size, entry.size)
            seen[entry.name] = _member(archive, path, entry.size, stamp, span)
            yield seen[entry.name]


def _copy(member: Any, to: IO[bytes]) -> int:
    """Returns the CRC."""
    crc = 0
    while block := member.read(MEGABYTE):
        crc = zlib.crc32(block, crc)
        to.write(block)
    return crc


def _member(archive: TraceFile, path: str, size: int, stamp: str, span: Span) -> TraceFile:
    name = printable(f"{archive.name}/{path}")
    return TraceFile(name, archive.source, size, stamp, path, span, archive.copy)


def _zip_path(entry: zipfile.ZipInfo) -> str:
    """An entry's path as its maker saw it. macOS writes UTF-8 without saying so."""
    path = entry.filename
    if not entry.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            path = path.encode("cp437").decode()
    return path.replace("\\", "/")
