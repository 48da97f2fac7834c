"""The reads of one file or of two mates, in step, with a clear error for what is not that."""

import codecs
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import chain, islice, zip_longest
from statistics import median
from typing import IO, NamedTuple

from Bio.SeqIO.QualityIO import FastqGeneralIterator

from bcs_dask.errors import BcsError, TraceError
from bcs_dask.textfiles.streams import explained, peek, uncompressed

Record = tuple[str, str, str]  # title, bases and qualities
NO_MATE: Record = ("", "", "")
ENCODING = "latin-1"  # one letter for each byte, whatever it is
LOOKED_AT = 200  # reads at the start of a file that say what kind it is
LONG = 700  # bases: more than a merged pair from any short-read machine
LONGEST = 2500  # more than a whole gene
MOST_ERRORS = 3.0  # expected in a long read. With more, hardly two reads are alike.
_MATE_MARK = re.compile(r"[/._][123]$")  # at the end of an id


class FastqFile(NamedTuple):
    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]  # gives the bytes as they are stored


def read_pairs(files: Sequence[FastqFile]) -> Iterator[tuple[Record, Record]]:
    """Raises TraceError. One file may hold single reads, or mates in turn."""
    streams = [_records(file) for file in files]
    if len(files) == 1:
        start = list(islice(streams[0], 4))
        records = chain(start, streams[0])
        if not _are_in_turn(start):
            yield from ((record, NO_MATE) for record in records)
            return
        streams = [records, records]
    for number, (first, second) in enumerate(zip_longest(*streams), start=1):
        if first is None or second is None:
            raise TraceError(
                f"{files[0 if first is None else -1].name} ends after {number - 1:,} reads, before "
                "their mates do. It may be cut short: copy it again."
            )
        one, other = _id(first), _id(second)
        if one != other and _MATE_MARK.sub("", one) != _MATE_MARK.sub("", other):
            raise TraceError(
                f"{' and '.join(file.name for file in files)}: the mates are out of step at read "
                f"{number:,}, which is {one} in one and {other} in the other. Use the "
                "files as they came from the sequencer, or filter both together. If they are two "
                "samples, say so in a sheet."
            )
        yield first, second


def _id(record: Record) -> str:
    return record[0].partition(" ")[0].partition("\t")[0]


def _are_in_turn(records: Sequence[Record]) -> bool:
    """Whether each id comes twice. Some programs give all reads the same one."""
    ids = [_MATE_MARK.sub("", _id(record)) for record in records]
    return len(ids) > 1 and ids[0] == ids[1] and ids[1] not in ids[2:] and len(set(ids[2:])) < 2


def _records(file: FastqFile) -> Iterator[Record]:
    with explained(file.name, TraceError), file.open() as stored:
        stream = uncompressed(stored)
        head = peek(stream, 1024)
        text = head.removeprefix(codecs.BOM_UTF8).lstrip()  # without what editors add
        stream.read(len(head) - len(text))
        if (start := text[:1]) not in (b"@", b""):
            kind = "FASTA, which has no qualities" if start == b">" else "not FASTQ"
            raise BcsError(f"this is {kind}. Give the FASTQ files from the sequencer.")
        records = _parsed(io.TextIOWrapper(stream, ENCODING))
        first = list(islice(records, LOOKED_AT))
        _refuse_long(first)
        yield from chain(first, records)


def _parsed(text: IO[str]) -> Iterator[Record]:
    count = 0
    try:
        for record in FastqGeneralIterator(text):
            count += 1
            yield record
    except ValueError:
        raise BcsError(
            f"it is damaged or cut short at read {count + 1:,}. Copy it again."
        ) from None


def _refuse_long(records: Sequence[Record]) -> None:
    length = median(len(bases) for _, bases, _ in records) if records else 0
    if length <= LONG:
        return
    errors = median(
        sum(10 ** ((33 - ord(letter)) / 10) for letter in qualities[:LONGEST])
        for *_, qualities in records
    )
    if errors > MOST_ERRORS or length > LONGEST:
        raise BcsError(
            f"these are long reads, of about {length:,.0f} bases with {errors:.0f} errors each, as "
            "a nanopore gives. This program solves short, accurate reads: use a tool for long "
            "ones, such as Emu. For the base calls of a Sanger read, give its trace file instead."
        )
