"""What the first reads of two files say: whether they are mates."""

from collections.abc import Sequence
from typing import NamedTuple

from bcs_dask.fastq.records import Record, are_index_reads, read_id, without_mate_mark

START = 30  # bases
ALIKE = 0.8  # of them, in two reads from the same end of an amplicon
SHARED_IDS = 0.2  # Files that were filtered apart have lost some of each other's mates.


class Glimpse(NamedTuple):
    """Of a file's first reads. One that is empty or cannot be read has none."""

    ids: tuple[str, ...] = ()
    starts: tuple[str, ...] = ()
    is_index: bool = False

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Glimpse":
        starts = tuple(bases[:START].upper() for _, bases, _ in records)
        return cls(tuple(map(read_id, records)), starts, are_index_reads(records))


def share_ids(one: Glimpse, other: Glimpse) -> bool:
    """Whether the two are reads of the same clusters."""
    ours, theirs = (set(map(without_mate_mark, each.ids)) for each in (one, other))
    return len(ours & theirs) > SHARED_IDS * min(len(ours), len(theirs))


def start_alike(one: Glimpse, other: Glimpse) -> bool:
    """Then they are no mates, even if a program has numbered the reads of each from one."""
    pairs = list(zip(one.starts, other.starts, strict=False))
    alike = [sum(map(str.__eq__, a, b)) >= ALIKE * max(len(a), len(b)) for a, b in pairs]
    return 2 * sum(alike) > len(pairs)
