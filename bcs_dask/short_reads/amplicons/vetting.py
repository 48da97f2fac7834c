"""From centres to variants. A centre is none if it is a chimera, a repeat, or not this gene."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bcs_dask.fastq.reads import UNKNOWN, Reads
from bcs_dask.short_reads.amplicons.centres.sorting import Centre, Sorting
from bcs_dask.short_reads.amplicons.gaps import WOULD_MERGE, closed, shared_bases
from bcs_dask.short_reads.amplicons.shapes import Shape
from bcs_dask.short_reads.genes import GAP, Genes, Hits
from bcs_dask.short_reads.kernels import variants as kernels
from bcs_dask.short_reads.kernels.words import other_strand
from bcs_dask.short_reads.solution import CHIMERAS, FOREIGN

PARENTS = 2.0  # times as common as their chimera
SLACK = 3  # edits beyond the nearest record
REMEMBERED = 2048  # searches, as the samples of a study share most of their variants
RAGGED = 30  # bases that one form of a variant may have beyond another, at either end
STRAY = 8  # bases of a spacer
CONSERVED, CONSERVED_EDITS = 60, 5  # bases at an end that show the gene, and their edits
_LETTERS = np.frombuffer(b"ACGTnnacgtnn", np.uint8)


@dataclass(eq=False)
class Variant:
    codes: np.ndarray  # on the gene's forward strand
    reads: int
    hits: Hits
    perfect: int  # of its reads, those without an error
    shape: Shape
    is_open: np.ndarray | None = None  # bases that its reads leave in doubt

    @property
    def letters(self) -> str:
        lower = 0 if self.is_open is None else len(_LETTERS) // 2 * self.is_open
        return _LETTERS[self.codes + lower].tobytes().decode()

    @property
    def is_known(self) -> bool:
        return is_exact(self.hits, self.codes)


# What becomes of a centre's reads: they are those of these variants, or have a fate, or stay lost.
Verdict = list[Variant] | str | None


def vet(
    sorting: Sorting, given: list[list[Variant]], shape: Shape, genes: Genes, fewest: int = 0
) -> list[Verdict]:
    """The first centres stand for the ``given`` variants. A new one needs ``fewest`` reads."""
    centres, sizes = sorting.centres, sorting.sizes()
    verdicts: list[Verdict] = [*given, *[None] * (len(centres) - len(given))]
    kept = {index: sum(v.reads for v in own) + sizes[index] for index, own in enumerate(given)}
    for index in (len(given) + np.argsort(-sizes[len(given) :], kind="stable")).tolist():
        centre, size = centres[index], int(sizes[index])
        variant = _variant(centre, shape, genes)
        same = next((other for other in kept if _is_repeat(centre, centres[other])), None)
        parents = [centres[other].codes for other, count in kept.items() if count >= PARENTS * size]
        if not len(variant.hits.records):
            verdicts[index] = FOREIGN
        elif same is not None:
            verdicts[index] = verdicts[same]
        elif not variant.is_known and _is_chimera(centre.codes, parents):
            verdicts[index] = CHIMERAS
        elif size >= max(centre.fewest, fewest) and _close_gap(variant, genes):
            verdicts[index], kept[index] = [variant], size
    return verdicts


def nearest(genes: Genes, codes: np.ndarray) -> Hits:
    return _nearest(genes, codes.tobytes())


@lru_cache(maxsize=REMEMBERED)
def _nearest(genes: Genes, codes: bytes) -> Hits:
    """Between its conserved ends, a spacer such as ITS2 can be unlike any record."""
    whole = np.frombuffer(codes, np.uint8).copy()
    hits = genes.search(whole, SLACK)
    for end in () if len(hits.records) else (whole[:CONSERVED], whole[-CONSERVED:]):
        near = genes.search(end.copy(), SLACK)
        if len(near.records) and near.edits[0] <= CONSERVED_EDITS:
            return near
    return hits


def is_exact(hits: Hits, codes: np.ndarray) -> bool:
    return bool(np.any((hits.edits == 0) & (hits.compared == np.count_nonzero(codes < UNKNOWN))))


def _variant(centre: Centre, shape: Shape, genes: Genes) -> Variant:
    codes, is_open = centre.codes.copy(), centre.is_open
    if shape.is_turned:
        codes, is_open = other_strand(codes), None if is_open is None else is_open[::-1]
    return Variant(codes, 0, nearest(genes, codes), centre.perfect, shape, is_open)


def _is_repeat(one: Centre, other: Centre) -> bool:
    """Whether the two differ only in where they were cut."""
    ours, theirs = (centre.codes.tobytes().split(bytes([GAP])) for centre in (one, other))
    ends = _is_shifted(ours[0], theirs[0]), _is_shifted(ours[-1][::-1], theirs[-1][::-1])
    return any(ends) if len(ours) == 1 else all(ends)


def _is_shifted(one: bytes, other: bytes) -> bool:
    """Or the same. Where one starts earlier, the first few bases of both may be a spacer's."""
    if one.startswith(other) or other.startswith(one):
        return True
    for first, second in ((one, other), (other, one)):
        start = first.find(second[STRAY : STRAY + RAGGED], STRAY + 1, STRAY + 2 * RAGGED)
        size = min(len(first) - start, len(second) - STRAY) - STRAY
        if start > 0 and first[start : start + size] == second[STRAY : STRAY + size]:
            return True
    return False


def _close_gap(variant: Variant, genes: Genes) -> bool:
    """In place, where the mates meet after all. False if they should have merged, and did not."""
    if GAP not in variant.codes:
        return True
    expected = shared_bases(variant.codes, genes.gene(variant.hits.records[0]))
    if GAP not in (whole := closed(variant.codes, expected)):
        if variant.is_open is not None:
            gap = int(np.argmax(variant.codes == GAP))
            variant.is_open = np.r_[variant.is_open[:gap], variant.is_open[gap - len(whole) :]]
        variant.codes, variant.hits = whole, nearest(genes, whole)
        return True
    return expected < WOULD_MERGE


def _is_chimera(codes: np.ndarray, others: list[np.ndarray]) -> bool:
    """Whether it is made of two of the others."""
    family = Reads.of([codes, *others], max(map(len, [codes, *others])))
    parents = np.arange(1, len(family))
    if kernels.is_chimera(family.bases, family.lengths, 0, parents):
        return True
    gap = np.flatnonzero(codes == GAP)
    if not len(gap):
        return False
    # Mates of one length end at different places in genes with gaps, so each is judged alone.
    mates = family.bases[:, : gap[0]], family.bases[:, gap[-1] + 1 : family.lengths[0]][:, ::-1]
    return any(
        (other[1:] == other[0]).all(axis=1).any()
        and kernels.is_chimera(one.copy(), np.full(len(one), one.shape[1], np.int32), 0, parents)
        for one, other in (mates, mates[::-1])
    )
