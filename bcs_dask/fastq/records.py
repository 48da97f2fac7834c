"""The reads of one file or of two mates, in step, with a clear error for what is not that."""

import codecs
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import chain, islice, zip_longest
from statistics import median
from typing import IO, NamedTuple

import dnaio

from bcs_dask.errors import BcsError, TraceError
from bcs_dask.textfiles.streams import explained, peek, uncompressed

Pair = tuple[dnaio.SequenceRecord, dnaio.SequenceRecord]
NO_MATE = dnaio.SequenceRecord("", "", "")
LOOKED_AT = 200  # reads at the start of a file that say what kind it is
LONG = 700  # bases: more than a merged pair from any short-read machine
LONGEST = 2500  # more than a whole gene
MOST_ERRORS = 3.0  # expected in a long read. With more, hardly two reads are alike.


class FastqFile(NamedTuple):
    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]  # gives the bytes as they are stored


def read_pairs(files: Sequence[FastqFile]) -> Iterator[Pair]:
    """Raises TraceError. One file may hold single reads, or mates in turn."""
    streams = [_records(file) for file in files]
    if len(files) == 1:
        start = list(islice(streams[0], 2))
        records = chain(start, streams[0])
        if len(start) < 2 or _cluster(start[0]) != _cluster(start[1]):
            yield from ((record, NO_MATE) for record in records)
            return
        streams = [records, records]
    for number, (first, second) in enumerate(zip_longest(*streams), start=1):
        if first is None or second is None:
            raise TraceError(
                f"{files[0 if first is None else -1].name} ends after {number - 1:,} reads, before "
                "their mates do. It may be cut short: copy it again."
            )
        if not first.is_mate(second):
            raise TraceError(
                f"{' and '.join(file.name for file in files)}: the mates are out of step at read "
                f"{number:,}, which is {first.id} in one and {second.id} in the other. Use the "
                "files as they came from the sequencer, or filter both together. If they are two "
                "samples, say so in a sheet."
            )
        yield first, second


def _cluster(record: dnaio.SequenceRecord) -> str:
    return re.sub(r"/[12]$", "", record.id)


def _records(file: FastqFile) -> Iterator[dnaio.SequenceRecord]:
    with explained(file.name, TraceError), file.open() as stored:
        stream = uncompressed(stored)
        start = peek(stream, 4).removeprefix(codecs.BOM_UTF8)
        if start.strip() and not start.startswith(b"@"):
            kind = "FASTA, which has no qualities" if start.startswith(b">") else "not FASTQ"
            raise BcsError(f"this is {kind}. Give the FASTQ files from the sequencer.")
        try:
            records = iter(dnaio.FastqReader(io.BufferedReader(_Trimmed(stream))))
            first = list(islice(records, LOOKED_AT))
            _refuse_long(first)
            yield from chain(first, records)
        except dnaio.FileFormatError as error:
            where = "" if error.line is None else f" at line {error.line + 1:,}"
            cause = error.message.partition("\n")[0].rstrip(". ")
            raise BcsError(f"it is damaged or cut short{where} ({cause}). Copy it again.") from None


def _refuse_long(records: Sequence[dnaio.SequenceRecord]) -> None:
    length = median(map(len, records)) if records else 0
    if length <= LONG:
        return
    errors = median(
        sum(10 ** ((33 - letter) / 10) for letter in record.qualities_as_bytes()[:LONGEST])
        for record in records
    )
    if errors > MOST_ERRORS or length > LONGEST:
        raise BcsError(
            f"these are long reads, of about {length:,.0f} bases with {errors:.0f} errors each, as "
            "a nanopore gives. This program solves short, accurate reads: use a tool for long "
            "ones, such as Emu. For the base calls of a Sanger read, give its trace file instead."
        )


class _Trimmed(io.RawIOBase):
    """A stream without what editors add: a byte-order mark, and blank lines at the end."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._held = stream.read(3).removeprefix(codecs.BOM_UTF8)
        self._last = b""  # the end of what has been passed on

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        while not self._held.strip() and (block := self._stream.read(len(buffer))):
            self._held += block
        ready = self._held.rstrip()[: len(buffer)]
        self._held = self._held[len(ready) :]
        if not ready and self._last.endswith(b"\n+"):  # a last read of no length keeps its lines
            ready = b"\n\n"
        self._last = (self._last + ready[-2:])[-2:]
        buffer[: len(ready)] = ready
        return len(ready)
