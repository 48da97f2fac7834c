"""Primers and spacers that no list has.

Reads that are the same further in are a family: they are of one organism. What still varies among
them, nearer the end, is not the organism's. That is a degenerate primer, or a barcode or spacer
before it. A primer of one form shows only by putting its own bases in place of the record's.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bcs_dask.alignment import best_ends, distance
from bcs_dask.fastq.reads import Reads
from bcs_dask.reference.letters import BASES, to_letters, to_masks
from bcs_dask.short_reads.amplicons.ends.end import MISFITS, UNLISTED, End, letter_for
from bcs_dask.short_reads.amplicons.ends.listed import LISTED
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.layout import cut

# The stretch that a family shares starts beyond any barcode and primer, or at half a short read.
KEY_FROM, KEY_LENGTH, SPACERS = 56, 90, 12
MOST_FAMILIES, LEAST_READS, MOST_READS = 5, 8, 100
AGREED = 0.85  # of a family. The others have an error there.
USUAL_PRIMER, LONGEST_PRIMER = 20, 26  # bases
ANCHOR = 24  # bases of the organism's own, by which its start is known after a spacer
SEED = 24  # bases that place a family on its record
UNLIKE = 0.3  # the share of edits from which a stretch is not the gene's
FURTHER = 6  # bases by which a lab's primer may reach past the listed one of its site
LEAST_FOREIGN = 4  # bases


class _Family(NamedTuple):
    letters: str  # before the shared stretch, as far as most reads go: IUPAC where they vary
    key: np.ndarray
    spacer: int  # bases that some reads have before those


class _Head(NamedTuple):
    """What one family shows."""

    family: _Family
    front: int  # in its letters, after the barcode or spacer
    varying: list[int]  # places after the front, as far as a primer reaches
    is_overwritten: bool  # it differs from its record there, and nowhere else
    follows_site: bool  # a listed primer's site ends at the front, so the primer is gone


def unlisted_end(reads: Reads, genes: Genes) -> End:
    heads = [_head(family, genes) for family in _families(reads)]
    if not heads:
        return End()
    # The largest family of those with the usual front stands for all.
    front = sorted(head.front for head in heads)[(len(heads) - 1) // 2]
    first = next(head for head in heads if head.front == front)
    latest = front + max(head.family.spacer for head in heads)
    letters = first.family.letters[front:] + to_letters(first.family.key).decode()
    if _have_primer(heads):
        last = max((place for head in heads for place in head.varying), default=0)
        return End(letters[: max(USUAL_PRIMER, last + 1)], UNLISTED, latest + SPACERS)
    return End(letters[:ANCHOR], "", latest) if latest else End()


def lengthened(end: End, reads: Reads) -> End:
    """A listed primer, with any degenerate letters that follow it. ``reads`` are cut in place."""
    cut(reads, end.edges(reads).clip(0), reads.width)
    reaches = [len(family.letters[:FURTHER].rstrip(BASES)) for family in _families(reads)]
    further = sorted(reaches)[(len(reaches) - 1) // 2] if reaches else 0
    return replace(end, motif=end.motif + "N" * further)


def _have_primer(heads: list[_Head]) -> bool:
    """Two relatives may differ near an end too, but then in one family and not in most."""
    varying, overwritten, gone = np.mean(
        [(bool(head.varying), head.is_overwritten, head.follows_site) for head in heads], axis=0
    )
    return gone < 0.5 and (varying > 0.5 or (overwritten > 0.5 and len(heads) > 1))


def _families(reads: Reads) -> Iterator[_Family]:
    """The largest first."""
    usual = int(np.median(reads.lengths))
    start = min(KEY_FROM, usual // 2)
    size = min(KEY_LENGTH, usual - start - SPACERS)
    texts = [reads.codes(row)[: 2 * start + size].tobytes() for row in range(len(reads))]
    keys = Counter(text[start : start + size] for text in texts if len(text) >= start + size)
    found = 0
    for key, count in keys.most_common(MOST_FAMILIES * SPACERS) if size >= SEED else ():
        if count == 1 or found == MOST_FAMILIES:
            return
        before = [text[: text.find(key)] for text in texts if key in text]
        if len(before) >= LEAST_READS:
            found += 1
            some = before[:: -(-len(before) // MOST_READS)]
            yield _walked(some, np.frombuffer(key, np.uint8).copy())
            texts = [text for text in texts if key[SPACERS:-SPACERS] not in text]


def _walked(before: list[bytes], key: np.ndarray) -> _Family:
    """From the key outwards. A read is left at its first error, since a gap shifts all the rest."""
    letters = ""
    while sum(map(bool, before)) >= AGREED * len(before):
        before = [text for text in before if text]
        column = np.array([text[-1] for text in before])
        usual = np.bincount(column).argmax()
        if np.mean(column == usual) >= AGREED:
            before, column = [text for text in before if text[-1] == usual], column[column == usual]
        letters, before = letter_for(column) + letters, [text[:-1] for text in before]
    longer = [len(text) for text in before if text]
    is_ragged = len(longer) > (1 - AGREED) * len(before) and len(longer) > 1
    return _Family(letters, key, max(longer) if is_ragged else 0)


def _head(family: _Family, genes: Genes) -> _Head:
    letters, record = family.letters, _record_before(family, genes)
    front = len(letters) - len(letters.lstrip("RYSWKMBDHVN"))
    known = min(len(letters), len(record.before))
    fits = np.ones(len(letters), bool)  # where the record ends, nothing speaks against the read
    fits[len(fits) - known :] = (
        to_masks(letters.encode())[len(fits) - known :]
        & to_masks(record.before)[len(record.before) - known :]
    )
    # The gene starts where the misfits before outweigh the fits.
    foreign = int(np.cumsum(np.r_[0, np.where(fits, -1, 2)]).argmax())
    if foreign >= LEAST_FOREIGN and _is_foreign(letters[: foreign + SEED], foreign, record.before):
        front = max(front, foreign)
    zone = slice(front, front + LONGEST_PRIMER)
    return _Head(
        family,
        front,
        [place for place, letter in enumerate(letters[zone]) if letter not in BASES],
        record.is_exact and not fits[zone].all() and bool(fits[zone.stop :].all()),
        _ends_with_site(record.before[: max(len(record.before) - len(letters) + front, 0)]),
    )


class _Record(NamedTuple):
    before: bytes = b""  # up to the key, on the reads' strand
    is_exact: bool = False  # in the key


def _record_before(family: _Family, genes: Genes) -> _Record:
    key = to_letters(family.key)
    for gene in genes.nearest_to(key):
        if ends := best_ends(key[:SEED], gene, "infix", limit=1)[1]:
            return _Record(gene[: max(ends[0] - SEED, 0)], key in gene)
    return _Record()


def _is_foreign(letters: str, count: int, gene: bytes) -> bool:
    """Not if a gap explains why the first ``count`` letters misfit."""
    return distance(letters.encode(), gene, "infix", iupac=True) >= UNLIKE * count


def _ends_with_site(gene: bytes) -> bool:
    def fits(site: bytes) -> bool:
        misfits = np.sum(to_masks(site) & to_masks(gene[-len(site) :].rjust(len(site), b"-")) == 0)
        return bool(misfits <= MISFITS * len(site))

    return any(fits(primer.sequence.encode()) for primer in LISTED)
