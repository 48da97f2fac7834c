"""Find the traces, and the files of short reads, among files, folders, archives and URLs."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from bcs_dask.errors import BcsError, TraceError, UsageError
from bcs_dask.inputs import archives
from bcs_dask.inputs.fastq_files import holds_no_sample, is_fastq
from bcs_dask.inputs.listing import list_places
from bcs_dask.inputs.stored import TraceFile, without_query
from bcs_dask.results.outages import ride_out
from bcs_dask.textfiles.content import is_tar
from bcs_dask.textfiles.streams import ZIP_MAGIC, explained, is_hidden, uncompressed
from bcs_dask.traces.read import is_trace

__all__ = ["Found", "TraceFile", "find_files", "find_traces"]

# A file with such a name is meant as a trace, so it gets a row in the results even if it is broken.
_TRACE_NAME = re.compile(r"(?i)\.(ab1|abi|abif|scf|ztr|fsa)(\.(gz|bz2|xz))?$")
# What facilities and labs keep beside their traces.
_CLUTTER_NAME = re.compile(
    r"(?i)\.(seq|phd(\.\d+)?|qual|pdf|txt|fa|fas|fasta|(fastq|fq)(\.gz)?|csv|tsv|xlsx?|html?|png"
    r"|db|ini|md)$"
)
_TABLE_NAME = re.compile(r"(?i)\.(csv|tsv|txt|xlsx)$")
_LOOK = 2**14  # bytes fetched at a time for a look at a remote file's start


class Found(NamedTuple):
    files: list[TraceFile]  # each once, and in a fixed order
    notes: list[str]  # on what was passed over
    remarks: list[str]  # on archives, which the summary must not leave out
    tables: list[TraceFile]  # that were passed over, and may be sample sheets


def find_traces(sources: Sequence[str | Path]) -> tuple[list[TraceFile], list[str]]:
    """The traces alone, and notes on what was passed over."""
    files, notes, remarks, _ = find_files(sources, None)
    return files, notes + remarks


def find_files(
    sources: Sequence[str | Path], is_asked_for: Callable[[TraceFile], bool] | None
) -> Found:
    """Traces and FASTQ. Beside traces, a FASTQ file is clutter unless it ``is_asked_for``."""
    search = _Search(is_asked_for)
    for source in map(str, sources):
        search.add_source(source, among_others=len(sources) > 1)
    search.drop_clutter_that_was_named()
    files = list({(file.source, file.member, file.span): file for file in search.files}.values())
    kinds = ", ".join(f"{count} {kind}" for kind, count in search.passed_over.most_common(6))
    notes = [f"Passed over files that are not traces: {kinds}."] if kinds else []
    notes += search.notes
    if not files:
        places = ", ".join(without_query(str(source)) for source in sources[:5]) or "the call"
        advice = "Name .ab1, .scf or .ztr files, or a folder, zip or tar archive that holds some."
        raise UsageError(" ".join([f"No traces in {places}.", *notes, *search.remarks, advice]))
    return Found(files, notes, search.remarks, search.tables)


class _Search:
    def __init__(self, is_asked_for: Callable[[TraceFile], bool] | None) -> None:
        self.files: list[TraceFile] = []
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.tables: list[TraceFile] = []
        self.passed_over: Counter[str] = Counter()
        self._is_asked_for = is_asked_for
        self._named_reads: set[TraceFile] = set()

    def add_source(self, source: str, among_others: bool) -> None:
        with explained(without_query(source)):
            places = ride_out(partial(list_places, source), source)
        for place in places:
            if isinstance(place, TraceFile):
                self._add_named(place, among_others or len(places) > 1)
            else:
                self.files += self._without_stray_reads(self._in_folder(place))

    def drop_clutter_that_was_named(self) -> None:
        """``plate/*`` sweeps in each trace's base calls, and a sequencer's index reads."""
        if self._named_reads and len(self.files) > 1:
            stems = {file.stem for file in self.files if not is_fastq(file.name)}
            self.files = self._without(
                self.files,
                lambda f: f in self._named_reads and (f.stem in stems or holds_no_sample(f)),
            )

    def _add_named(self, file: TraceFile, among_others: bool) -> None:
        """A file that the user named counts as a trace, unless ``plate/*`` swept it in."""
        if self._is_reads(file):
            self.files.append(file)
            self._named_reads.add(file)
            return
        known = _TRACE_NAME.search(file.name) or _kind_by_name(file)
        start = b"" if known else _start(file)
        kind = _kind_by_name(file) or _kind_by_content(start)
        if not kind and start.startswith(ZIP_MAGIC) and not _is_clutter(file):
            kind = "zip"
        if kind in ("zip", "tar"):
            self.files += self._without_stray_reads(self._members(file, kind))
        elif kind:
            self._ask_to_unpack(file)
        elif among_others and _is_clutter(file) and not is_trace(start):
            self._pass_over(file)
        else:
            self.files.append(file)

    def _in_folder(self, listed: list[TraceFile]) -> list[TraceFile]:
        files, packed = [], []
        for file in listed:
            if not file.stamp and os.path.isdir(file.source):
                self.notes.append(f"Passed over {file.name}: no permission to read this folder.")
            elif (kind := self._kind(file)) in ("zip", "tar"):
                packed.append((file, kind))
            elif kind == "wanted":
                files.append(file)
            elif kind:
                self._ask_to_unpack(file)
        loose: dict[str, list[TraceFile]] = {}
        for file in files if packed else ():
            loose.setdefault(file.parts[-1], []).append(file)
        digest = cache(_digest)
        for archive, kind in packed:
            try:
                members = self._members(archive, kind)
            except UsageError as error:
                self.remarks.append(f"Passed over {error}")
                continue
            # An archive often lies beside what was unpacked from it.
            new = [
                member
                for member in members
                if all(digest(member) != digest(twin) for twin in loose.get(member.parts[-1], ()))
            ]
            files += new
            if len(new) < len(members):
                self.notes.append(
                    f"{archive.name}: {len(members) - len(new)} of its traces also lie unpacked "
                    "in the folder, and count once."
                )
            if traces := sum(not is_fastq(member.name) for member in new):
                self.remarks.append(f"Read {traces} trace(s) from the archive {archive.name}.")
        return files

    def _members(self, archive: TraceFile, kind: str) -> list[TraceFile]:
        list_members = archives.zip_members if kind == "zip" else archives.tar_members
        with explained(archive.name):
            listed = ride_out(partial(list_members, archive), archive.source)
        members = []
        for member in listed:
            inner = "" if is_hidden(member.member) else self._kind(member)
            if inner == "wanted":
                members.append(member)
            elif inner:
                self.remarks.append(
                    f"{member.name} is an archive within an archive. Unpack it first."
                )
        return sorted(members, key=lambda member: member.name)

    def _kind(self, file: TraceFile) -> str:
        """``wanted``, or the kind of archive. Anything else is passed over."""
        if _TRACE_NAME.search(file.name) or self._is_reads(file):
            return "wanted"
        if kind := _kind_by_name(file):
            return kind
        # A look at each piece of clutter is cheap on a disk, but a round trip to a server.
        start = _start(file) if file.is_local or not _is_clutter(file) else b""
        if kind := "wanted" if is_trace(start) else _kind_by_content(start):
            return kind
        self._pass_over(file)
        return ""

    def _is_reads(self, file: TraceFile) -> bool:
        return self._is_asked_for is not None and is_fastq(file.name)

    def _without_stray_reads(self, files: list[TraceFile]) -> list[TraceFile]:
        has_traces = not all(is_fastq(file.name) for file in files)
        return self._without(
            files, lambda file: is_fastq(file.name) and (has_traces or holds_no_sample(file))
        )

    def _without(
        self, files: list[TraceFile], is_stray: Callable[[TraceFile], bool]
    ) -> list[TraceFile]:
        kept = []
        for file in files:
            if is_stray(file) and not (self._is_asked_for and self._is_asked_for(file)):
                self._pass_over(file)
            else:
                kept.append(file)
        return kept

    def _ask_to_unpack(self, file: TraceFile) -> None:
        self.remarks.append(
            f"{file.name} was not read: it is an archive, but not zip or tar. Unpack it first."
        )

    def _pass_over(self, file: TraceFile) -> None:
        known = _CLUTTER_NAME.search(file.name)
        self.tables += [file] * bool(_TABLE_NAME.search(file.name))
        self.passed_over[(known[0] if known else Path(file.name).suffix).lower() or "other"] += 1


def _kind_by_name(file: TraceFile) -> str:
    names = {"zip": archives.ZIP_NAME, "tar": archives.TAR_NAME, "other": archives.OTHER_NAME}
    return next((kind for kind, pattern in names.items() if pattern.search(file.name)), "")


def _kind_by_content(start: bytes) -> str:
    """Not zip, since every office document is one."""
    return "tar" if is_tar(start) else "other" * start.startswith(archives.OTHER_MAGIC)


def _is_clutter(file: TraceFile) -> bool:
    return bool(_CLUTTER_NAME.search(file.name))


def _digest(file: TraceFile) -> str:
    with suppress(TraceError):
        return file.digest()
    return ""


def _start(file: TraceFile) -> bytes:
    """A file's first bytes, unpacked; none if it cannot be read."""
    with suppress(BcsError), explained(""), file.open(_LOOK) as stream:
        return uncompressed(stream).read(archives.TAR_HEADER)
    return b""
