"""Find the traces among files, folders, zip archives and URLs."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import IO

from bcs_dask.errors import BcsError, TraceError, UsageError
from bcs_dask.inputs.archives import archive_stamp, member_path, read_member
from bcs_dask.inputs.listing import list_places
from bcs_dask.textfiles.limits import MAX_TRACE_BYTES
from bcs_dask.textfiles.streams import (
    ZIP_MAGIC,
    explained,
    is_hidden,
    is_url,
    is_workbook,
    open_source,
    open_zip,
    read_limited,
    uncompressed,
)
from bcs_dask.traces.read import SIGNATURE_SIZE, is_trace

# A file with such a name is meant as a trace, so it gets a row in the results even if it is broken.
_TRACE_NAME = re.compile(r"(?i)\.(ab1|abi|abif|scf|ztr|fsa)(\.(gz|bz2|xz))?$")
# What facilities and labs keep beside their traces.
_CLUTTER_NAME = re.compile(
    r"(?i)\.(seq|phd(\.\d+)?|qual|pdf|txt|fa|fas|fasta|fastq|csv|tsv|xlsx?|html?|png|db|ini|md)$"
)
_EXTENSION = re.compile(r"(?i)(?<=.)(\.(ab1|[a-z]{2,4}))??(\.(gz|bz2|xz))?$")

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class TraceFile:
    """Where one trace is. Small enough to send with a task."""

    name: str  # for people: the path as it was given, then any path inside an archive
    source: str  # the absolute path or URL of the file, or of the archive that holds it
    member: str = ""  # the path inside the archive
    entry: tuple[int, int] | None = None  # the archive's stamp, and the member's index

    @property
    def is_local(self) -> bool:
        return not is_url(self.source)

    @property
    def parts(self) -> tuple[str, ...]:
        """The folders from the root down, an archive among them, and then the file's name."""
        return path_parts(f"{_without_query(self.source)}/{self.member}")

    @property
    def stem(self) -> str:
        return stem_of(self.parts[-1])

    def read_bytes(self) -> bytes:
        """The file as stored, for ``parse_trace``. Raises TraceError."""
        with explained(self.name, TraceError):
            if self.entry:
                return read_member(self.source, *self.entry)
            with open_source(self.source) as stream:
                return read_limited(stream, MAX_TRACE_BYTES)


def stem_of(file_name: str) -> str:
    """``A01.ab1.gz`` gives ``A01``, but ``strain.12`` stays whole."""
    return _EXTENSION.sub("", file_name, count=1)


def path_parts(path: str) -> tuple[str, ...]:
    """The parts of a path from any operating system."""
    return tuple(part for part in re.split(r"[/\\]", _printable(path)) if part not in ("", "."))


def _printable(path: str) -> str:
    """Bytes that are not UTF-8 become text, and accents take one form (macOS has another)."""
    text = re.sub(
        "[\udc80-\udcff]+", lambda m: os.fsencode(m[0]).decode("cp1252", "backslashreplace"), path
    )
    return unicodedata.normalize("NFC", text)


def _without_query(source: str) -> str:
    """A signed link's query is no part of its name, and has no place in the results."""
    return source.partition("?")[0] if source.startswith(("http://", "https://")) else source


def find_traces(sources: Sequence[str | Path]) -> tuple[list[TraceFile], list[str]]:
    """The traces, each once and in a fixed order, and notes on what was passed over."""
    search = _Search()
    for source in map(str, sources):
        search.add_source(source, among_others=len(sources) > 1)
    files = list({(file.source, file.entry): file for file in search.files}.values())
    kinds = ", ".join(f"{count} {kind}" for kind, count in search.passed_over.most_common(6))
    notes = [f"Passed over files that are not traces: {kinds}."] if kinds else []
    if not files:
        places = ", ".join(_without_query(str(source)) for source in sources[:5]) or "the call"
        advice = "Name .ab1, .scf or .ztr files, or a folder or zip archive that holds some."
        raise UsageError(" ".join([f"No traces in {places}.", *notes, *search.notes, advice]))
    return files, notes + search.notes


class _Search:
    def __init__(self) -> None:
        self.files: list[TraceFile] = []
        self.notes: list[str] = []
        self.passed_over: Counter[str] = Counter()

    def add_source(self, source: str, among_others: bool) -> None:
        with explained(_without_query(source)):
            places = list_places(source)
        for path, contents in places:
            if contents is None:
                self._add_named(path, among_others or len(places) > 1)
            else:
                self._add_folder(contents)

    def _add_named(self, path: str, among_others: bool) -> None:
        """A file that the user named counts as a trace, unless ``plate/*`` swept it in."""
        file = _file_at(path)
        start = _start(partial(open_source, path)) if not _TRACE_NAME.search(file.name) else b""
        if _is_zip_name(file) or (start.startswith(ZIP_MAGIC) and not _is_clutter(file)):
            self.files += self._members(file)
        elif among_others and _is_clutter(file) and not is_trace(start):
            self._pass_over(file)
        else:
            self.files.append(file)

    def _add_folder(self, paths: list[str]) -> None:
        loose: dict[str, list[TraceFile]] = {}
        archives = []
        for file in map(_file_at, paths):
            if os.path.isdir(file.source):
                self.notes.append(f"Passed over {file.name}: no permission to read this folder.")
            elif _is_zip_name(file):
                archives.append(file)
            elif self._accepts(file, partial(open_source, file.source)):
                self.files.append(file)
                loose.setdefault(file.parts[-1], []).append(file)
        digest = cache(_digest)
        for archive in archives:
            try:
                members = self._members(archive)
            except UsageError as error:
                self.notes.append(f"Passed over {error}")
                continue
            # An archive often lies beside what was unpacked from it.
            new = [
                member
                for member in members
                if all(digest(member) != digest(twin) for twin in loose.get(member.parts[-1], ()))
            ]
            self.files += new
            if len(new) < len(members):
                self.notes.append(
                    f"{archive.name}: {len(members) - len(new)} of its traces also lie unpacked "
                    "in the folder, and count once."
                )

    def _members(self, file: TraceFile) -> list[TraceFile]:
        members = []
        with explained(file.name), open_source(file.source) as stream, open_zip(stream) as archive:
            if is_workbook(archive):
                raise BcsError("this is a workbook. Give a sample sheet with --samples.")
            stamp = archive_stamp(archive)
            for index, entry in enumerate(archive.infolist()):
                path = member_path(entry)
                if not path or path.endswith("/") or is_hidden(path):
                    continue
                name = _printable(f"{file.name}/{path}")
                member = TraceFile(name, file.source, path, (stamp, index))
                if _is_zip_name(member):
                    self.notes.append(f"{name} is an archive within an archive. Unpack it first.")
                elif self._accepts(member, partial(archive.open, entry)):
                    members.append(member)
        return sorted(members, key=lambda member: member.name)

    def _accepts(self, file: TraceFile, opener: _Opener) -> bool:
        if _TRACE_NAME.search(file.name):
            return True
        # A look at each piece of clutter is cheap on a disk, but a round trip to a server.
        if (file.is_local or not _is_clutter(file)) and is_trace(_start(opener)):
            return True
        self._pass_over(file)
        return False

    def _pass_over(self, file: TraceFile) -> None:
        known = _CLUTTER_NAME.search(file.name)
        self.passed_over[(known[0] if known else Path(file.name).suffix).lower() or "other"] += 1


def _file_at(path: str) -> TraceFile:
    source = path if is_url(path) else os.path.abspath(path)
    return TraceFile(_printable(_without_query(path)), source)


def _is_zip_name(file: TraceFile) -> bool:
    return file.name.lower().endswith(".zip")


def _is_clutter(file: TraceFile) -> bool:
    return bool(_CLUTTER_NAME.search(file.name))


def _digest(file: TraceFile) -> bytes:
    with suppress(TraceError):
        return hashlib.sha256(file.read_bytes()).digest()
    return b""


def _start(opener: _Opener) -> bytes:
    """A file's first bytes, unpacked; none if it cannot be read."""
    with suppress(BcsError), explained(""), opener() as stream:
        return uncompressed(stream).read(SIGNATURE_SIZE)
    return b""
