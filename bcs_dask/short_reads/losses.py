"""Reads that went into no row. If many are one sequence, the rows lack a member."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from bcs_dask.fastq.reads import Reads
from bcs_dask.outcome import Member
from bcs_dask.reference.letters import reverse_complement, to_letters
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.layout import Layout, sampled

WORTH_A_NOTE, LEAST_READS = 0.02, 10  # of all reads, and in number
LOOKED_AT = 2000  # reads
KEY = slice(40, 80)  # of a read: beyond a primer, and not yet poor
MOST_NOTES = 3


def notes_on_losses(
    layout: Layout, rows: np.ndarray, members: Sequence[Member], genes: Genes
) -> list[str]:
    """``rows`` are the lost reads."""
    counts = layout.reads.counts
    notes: dict[object, str] = {}
    total, lost = int(counts.sum()), counts[rows].sum()
    least = max(WORTH_A_NOTE * total, LEAST_READS)
    if lost < least:
        return []
    some = rows[sampled(counts[rows], LOOKED_AT)]
    known = {name for member in members for name in (member.species, *member.alternatives)}
    first = layout.reads.first
    reads = Reads(first.bases[some], first.qualities[some], layout.lengths[0, some])
    for read, count in _groups(reads, least * len(some) / lost):
        size = round(count * lost / len(some))
        species = _nearest_species(read, genes)
        if known.isdisjoint(species):
            told = f"{size:,} of {total:,} reads ({size / total:.0%}) are one sequence"
            notes.setdefault(species[0] if species else read, _note(told, species, read))
    return list(notes.values())[:MOST_NOTES]


def _groups(reads: Reads, least: float) -> Iterator[tuple[bytes, int]]:
    """The commonest read of each large group, and the group's size."""
    texts = [to_letters(reads.codes(row)) for row in range(len(reads))]
    keys = Counter(text[KEY] for text in texts if len(text) >= KEY.stop)
    for key, _ in keys.most_common(4 * MOST_NOTES):
        group = [text for text in texts if key in text]
        if len(group) >= least and _is_one(group, key):
            yield Counter(group).most_common(1)[0][0], len(group)
            texts = [text for text in texts if key not in text]


def _is_one(group: list[bytes], key: bytes) -> bool:
    """Many rare organisms can share a conserved stretch. They differ after it."""
    length = KEY.stop - KEY.start
    after = Counter(text[text.index(key) + length :][: 2 * length] for text in group)
    return 4 * after.most_common(1)[0][1] >= len(group)


def _nearest_species(read: bytes, genes: Genes) -> list[str]:
    for hits in map(genes.search_letters, (read, reverse_complement(read))):
        if len(hits.records):
            return [genes.species[r] for r in hits.records[hits.edits <= hits.edits[0] + 1]]
    return []


def _note(told: str, species: list[str], read: bytes) -> str:
    if species:
        return (
            f"{told} like {species[0]}, which is in no row. Such reads are of another part of the "
            "gene, or too poor to give a sequence. The fractions leave them out."
        )
    return (
        f"{told} that fits nothing in the reference: {read[KEY].decode()}. It may be host "
        "DNA, another gene or a very distant organism. The fractions leave it out."
    )
