"""The reads of one file or of two mates, in step, with a clear error for what is not that."""

import codecs
import io
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from itertools import chain, groupby, islice, tee, zip_longest
from statistics import median
from typing import IO, Any, NamedTuple

from Bio.SeqIO.QualityIO import FastqGeneralIterator

from bcs_dask.errors import BcsError, TraceError
from bcs_dask.textfiles.limits import MAX_READ_BYTES, MEGABYTE
from bcs_dask.textfiles.streams import explained, peek, uncompressed

Record = tuple[str, str, str]  # title, bases and qualities
NO_MATE: Record = ("", "", "")
ENCODING = "latin-1"  # one letter for each byte, whatever it is
LOOKED_AT = 200  # reads at the start of a file that say what kind it is
LONG = 320  # bases: more than an Illumina machine reads at one go
LONGEST = 2500  # more than a whole gene
MOST_ERRORS = 3.0  # expected in the better half of a long read. With more, no two reads are alike.
MOST_IN_TURN = 4  # reads of one cluster: two mates and two indices
INDEX_BELOW = 25  # bases
_CHANCES = [10 ** (min(33 - code, 0) / 10) for code in range(256)]  # of an error, by its letter
# At the end of an id. Older ids have the barcode before it, which a facility may cut differently.
_MATE_MARK = re.compile(r"(#\S*)?/[1-4](;\d)?$|[._][1-4]$")


class FastqFile(NamedTuple):
    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]  # gives the bytes as they are stored


def read_pairs(files: Sequence[FastqFile]) -> Iterator[tuple[Record, Record]]:
    """Raises TraceError. One file may hold single reads, or mates in turn."""
    streams: list[Iterator[Record]] = [_records(file) for file in files]
    if len(files) == 1:
        start = list(islice(streams[0], LOOKED_AT))
        records, size = chain(start, streams[0]), _reads_in_turn(start)
        places = [n for n in range(size) if size <= 2 or not are_index_reads(start[n::size])]
        copies = zip(places[:2], tee(records, len(places[:2])), strict=True)
        streams = [islice(copy, place, None, size) for place, copy in copies]
        if len(streams) < 2:
            yield from ((record, NO_MATE) for stream in streams for record in stream)
            return
    for number, (first, second) in enumerate(zip_longest(*streams), start=1):
        if first is None or second is None:
            raise TraceError(
                f"{files[0 if first is None else -1].name} ends after {number - 1:,} reads, before "
                "their mates do. It may be cut short: copy it again."
            )
        one, other = read_id(first), read_id(second)
        if one != other and without_mate_mark(one) != without_mate_mark(other):
            raise TraceError(
                f"{' and '.join(file.name for file in files)}: the mates are out of step at read "
                f"{number:,}, which is {one} in one and {other} in the other. Use the "
                "files as they came from the sequencer, or filter both together. If they are two "
                "samples, say so in a sheet."
            )
        yield first, second


def first_records(file: FastqFile) -> list[Record]:
    """Enough to tell what kind of file it is. Raises TraceError."""
    with closing(_records(file)) as records:
        return list(islice(records, LOOKED_AT))


def read_id(record: Record) -> str:
    return record[0].partition(" ")[0].partition("\t")[0]


def without_mate_mark(id_: str) -> str:
    return _MATE_MARK.sub("", id_)


def are_index_reads(records: Sequence[Record]) -> bool:
    return bool(records) and max(len(bases) for _, bases, _ in records) < INDEX_BELOW


def _reads_in_turn(records: Sequence[Record]) -> int:
    """How often each id comes in a row. Some programs give all reads the same one."""
    ids = list(map(read_id, records))
    for spelling in (ids, list(map(without_mate_mark, ids))):
        size, *others = [len(list(same)) for _, same in groupby(spelling)] or [1]
        is_regular = set(others[:-1]) == {size} or (others == [size]) or len(ids) == size == 2
        if 1 < size <= MOST_IN_TURN and is_regular:
            return size
    return 1


def _records(file: FastqFile) -> Generator[Record, None, None]:
    with explained(file.name, TraceError), file.open() as stored:
        stream = uncompressed(stored)
        head = peek(stream, 1024)
        text = head.removeprefix(codecs.BOM_UTF8).lstrip()  # without what editors add
        stream.read(len(head) - len(text))
        if (start := text[:1]) not in (b"@", b""):
            kind = "FASTA, which has no qualities" if start == b">" else "not FASTQ"
            raise BcsError(f"this is {kind}. Give the FASTQ files from the sequencer.")
        records = _parsed(_Metered(stream))
        first = list(islice(records, LOOKED_AT))
        _refuse_long(first)
        yield from chain(first, records)


class _Metered(io.RawIOBase):
    """Refuses to give more than one read may take, so that no line can fill the memory."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self.since_last_read = stream, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self.since_last_read > MAX_READ_BYTES:
            raise BcsError(
                f"one of its reads takes more than the limit of {MAX_READ_BYTES // MEGABYTE} MB. "
                "It is damaged, or holds no short reads."
            )
        content = self._stream.read(len(buffer))
        buffer[: len(content)] = content
        self.since_last_read += len(content)
        return len(content)


def _parsed(stream: _Metered) -> Iterator[Record]:
    count = 0
    try:
        for record in FastqGeneralIterator(io.TextIOWrapper(io.BufferedReader(stream), ENCODING)):
            count, stream.since_last_read = count + 1, 0
            yield record
    except ValueError:
        raise BcsError(
            f"it is damaged or cut short at read {count + 1:,}. Copy it again."
        ) from None


def _halves(text: str) -> tuple[str, str]:
    return text[: len(text) // 2], text[len(text) // 2 :]


def _refuse_long(records: Sequence[Record]) -> None:
    length = median(len(bases) for _, bases, _ in records) if records else 0
    if length <= LONG:
        return
    halves = (
        [sum(_CHANCES[ord(letter)] for letter in half[:LONGEST]) for half in _halves(qualities)]
        for *_, qualities in records
    )
    better, errors = map(median, zip(*((min(each), sum(each)) for each in halves), strict=True))
    # Mates that stand end to end are as poor at times, but all of one length.
    is_ragged = length > 2 * LONG or len({len(bases) for _, bases, _ in records}) > 1
    if (better > MOST_ERRORS and is_ragged) or length > LONGEST:
        raise BcsError(
            f"these are long reads, of about {length:,.0f} bases with {errors:.0f} errors each, as "
            "a nanopore gives. This program solves short, accurate reads: use a tool for long "
            "ones, such as Emu. For the base calls of a Sanger read, give its trace file instead."
        )
