"""Pairs as other programs have left them, and how to get the mates back as they were read.

An archive's dump puts the second mate after the first as it was read, on the other strand. A
program that joins mates turns the second, and puts a run of N between the two. Some
users turn the second mates themselves.
"""

from dataclasses import replace

import numpy as np

from bcs_dask.fastq.reads import UNKNOWN, DistinctReads, Reads
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.layout import SHORTEST, cut, find_motif, sampled, turn

LOOKED_AT = 300  # reads
SHORTEST_FILLER = 5  # Ns
FRESH, STEP = 10, 3.0  # a read starts afresh where so many bases are better by so many scores


def as_read(reads: DistinctReads, genes: Genes) -> tuple[DistinctReads, list[str]]:
    """Also says what was found, in words."""
    if reads.second.width:
        some = reads[sampled(reads.counts, LOOKED_AT)]
        both = genes.locate(some.first)[0] * genes.locate(some.second)[0]
        if 2 * np.sum(both > 0) <= len(both):
            return reads, []
        second = _part(reads.second, 0, reads.second.lengths)
        turn(second)
        return replace(reads, second=second), ["second mates that were turned"]
    pairs = _parted(reads, genes) if reads.first.width >= 2 * SHORTEST else None
    return (pairs, ["mates that stood end to end"]) if pairs else (reads, [])


def _parted(reads: DistinctReads, genes: Genes) -> DistinctReads | None:
    whole, some = reads.first, reads.first[sampled(reads.counts, LOOKED_AT)]
    if np.mean(_fillers(some)[0] > 0) > 0.5:
        ends, starts = _fillers(whole)
        first, second = _part(whole, 0, ends), _part(whole, starts, whole.lengths)
        turn(second)
    elif _change_strand(some, genes):
        ends = np.round(whole.lengths * _first_share(some))
        first, second = _part(whole, 0, ends), _part(whole, ends, whole.lengths)
    else:
        return None
    return replace(reads, first=first, second=second)


def _part(reads: Reads, starts: np.ndarray | int, ends: np.ndarray) -> Reads:
    part = reads[np.arange(len(reads))]
    cut(part, starts, ends)
    return part.narrowed()


def _fillers(reads: Reads) -> tuple[np.ndarray, np.ndarray]:
    """Where each read's first run of N starts and ends, if bases follow it. Otherwise 0."""
    # The motif's search sees an N as an A here, and any base as a C.
    marks = replace(reads, bases=(reads.bases != UNKNOWN).astype(np.uint8))
    starts = find_motif(marks, b"C" + b"A" * SHORTEST_FILLER, reads.width, 0) + 1
    ends = find_motif(marks, b"A" * SHORTEST_FILLER + b"C" * SHORTEST, reads.width, 0)
    found = (starts >= SHORTEST) & (ends >= starts)
    return starts * found, (ends + SHORTEST_FILLER) * found


def _change_strand(reads: Reads, genes: Genes) -> bool:
    thirds = reads.lengths // 3
    first, last = (
        genes.locate(_part(reads, start, start + thirds))[0] for start in (0, 2 * thirds)
    )
    both = first * last
    return bool(np.sum(both < 0) > max(np.sum(both > 0), np.count_nonzero(first) / 4))


def _first_share(reads: Reads) -> float:
    """Mates are equally long, unless the qualities start afresh at another place."""
    length = int(np.bincount(reads.lengths).argmax())
    means = reads.qualities[reads.lengths == length, :length].mean(axis=0)
    places = np.arange(length // 4, length - length // 4)
    rises = np.array([means[at:][:FRESH].mean() - means[:at][-FRESH:].mean() for at in places])
    beside_middle = rises.max() - rises[length // 2 - places[0]]
    return places[rises.argmax()] / length if beside_middle >= STEP else 0.5
