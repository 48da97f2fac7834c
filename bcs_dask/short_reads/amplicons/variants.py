"""The exact sequences in one stack of reads.

A sequence is true if it has too many copies to be errors of a commoner one, at the error rates that
the stack itself shows, and is not two commoner ones end to end.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bcs_dask.fastq.reads import UNKNOWN, Reads
from bcs_dask.reference.letters import to_letters
from bcs_dask.reference.primers import Primer
from bcs_dask.short_reads.amplicons.stacks import Sequences, Stack, sampled, sequences_of
from bcs_dask.short_reads.error_rates import CLAIMED, ErrorRates
from bcs_dask.short_reads.genes import GAP, Genes, Hits
from bcs_dask.short_reads.kernels import variants as kernels
from bcs_dask.short_reads.kernels.words import other_strand
from bcs_dask.short_reads.layout import REVERSE
from bcs_dask.short_reads.solution import CHIMERAS, FEWEST_READS, FOREIGN

# Nats against errors. Far more than chance needs, as an early error in the PCR has many copies.
SURE, SURE_IF_KNOWN = 60.0, 25.0  # the second for a sequence that a record has too
HOT_SPOT = 3.0  # some places err this many times as often as their scores say
LEARNED_FROM = 20_000  # reads that are enough for the error rates
STRAY = 0.02  # of a read's bases may differ from its variant, beside its likely errors
PARENTS = 2.0  # times as common as their chimera
SLACK = 3  # edits beyond the nearest record
REMEMBERED = 2048  # searches, as the samples of a study share most of their variants
PRIMER_ZONE, USUAL_PRIMER, PRIMER_END = 26, 20, 17  # bases
IN_PRIMERS = 0.1  # the share of reads that differ from their record only there, if they hold one


@dataclass
class Variant:
    codes: np.ndarray  # on the gene's forward strand
    reads: int
    hits: Hits
    perfect: int  # of its reads, those without an error

    @property
    def letters(self) -> str:
        return self.codes.tobytes().translate(b"ACGTnn".ljust(256)).decode()

    @property
    def is_known(self) -> bool:
        return _is_exact(self.hits, self.codes)


@dataclass
class Amplicon:
    variants: list[Variant]  # commonest first
    first: int  # the positions between the primers
    last: int
    primers: tuple[str, ...]
    fates: Counter[str]  # of its reads that are in no variant


def find_variants(stack: Stack, genes: Genes, primers: Sequence[Primer]) -> Amplicon:
    """A primer that is not among ``primers`` is recognised by what it does to the variants."""
    sequences = sequences_of(stack, primers)
    variants, fates = _denoise(sequences, genes, stack.sides[0] == REVERSE)
    if others := _unlisted_primers(variants, stack, sequences):
        sequences = sequences_of(stack, [*primers, *others])
        variants, fates = _denoise(sequences, genes, stack.sides[0] == REVERSE)
    length = len(variants[0].codes) if variants else 0
    if len(stack.sides) == 2:
        first, last = stack.start + sequences.cut_off[0], stack.end - sequences.cut_off[1]
    elif stack.sides == (REVERSE,):
        first, last = (end := stack.start - sequences.cut_off[0]) - length, end
    else:
        first, last = (start := stack.start + sequences.cut_off[0]), start + length
    return Amplicon(variants, first, last, sequences.primers, fates)


def _denoise(
    sequences: Sequences, genes: Genes, reverse: bool
) -> tuple[list[Variant], Counter[str]]:
    reads, counts = sequences.reads, sequences.counts
    fates: Counter[str] = Counter()
    if not len(counts) or counts[0] < 2:
        return [], fates
    allowed = _allowed_edits(sequences)

    def assign(rows: np.ndarray, rates: ErrorRates, weights: np.ndarray) -> tuple:
        return kernels.assign(reads.arrays, counts, weights, rows, *rates.prices(), allowed)

    rates = ErrorRates.cautious()
    nats = kernels.surprises(reads.arrays, counts, *rates.prices(), SURE_IF_KNOWN)
    some = np.bincount(sampled(counts, min(counts.sum(), LEARNED_FROM)), minlength=len(counts))
    rates = ErrorRates.learned(*assign(np.flatnonzero(nats >= SURE_IF_KNOWN), rates, some)[1:])
    nats = kernels.surprises(reads.arrays, counts, *rates.prices(HOT_SPOT), SURE_IF_KNOWN)
    found: dict[int, Variant] = {}
    for row in np.flatnonzero(nats >= SURE_IF_KNOWN).tolist():
        codes = other_strand(reads.codes(row)) if reverse else reads.codes(row).copy()
        variant = Variant(codes, 0, _nearest(genes, codes.tobytes()), int(counts[row]))
        if nats[row] >= SURE or variant.is_known:
            found[row] = variant
    rows = np.array(list(found))
    owners = assign(rows, rates, counts)[0]
    sizes = np.bincount(owners[owners >= 0], counts[owners >= 0], len(rows)).astype(int)
    kept: list[int] = []
    for index in np.argsort(-sizes, kind="stable"):
        row, size = rows[index], int(sizes[index])
        variant = found[row]
        parents = np.array([other for other in kept if found[other].reads >= PARENTS * size], int)
        if not len(variant.hits.records):
            fates[FOREIGN] += size
        elif whole := _merged_form(variant, [found[other] for other in kept]):
            whole.reads += size
        elif not variant.is_known and _is_chimera(reads[np.r_[row, parents]]):
            fates[CHIMERAS] += size
        elif size >= FEWEST_READS:
            variant.reads = size
            kept.append(row)
    return sorted((found[row] for row in kept), key=lambda variant: -variant.reads), fates


@lru_cache(maxsize=REMEMBERED)
def _nearest(genes: Genes, codes: bytes) -> Hits:
    return genes.search(np.frombuffer(codes, np.uint8).copy(), SLACK)


def _allowed_edits(sequences: Sequences) -> np.ndarray:
    reads = sequences.reads
    errors = np.zeros(len(reads))
    for bases, scores in zip(reads.bases.T, reads.qualities.T, strict=True):
        errors += CLAIMED[scores] * (bases < UNKNOWN)
    return (STRAY * reads.lengths + 2 * errors + 2 * np.sqrt(errors) + 1).astype(int)


def _is_exact(hits: Hits, codes: np.ndarray) -> bool:
    return bool(np.any((hits.edits == 0) & (hits.compared == np.count_nonzero(codes < UNKNOWN))))


def _is_chimera(family: Reads) -> bool:
    """Whether the first is made of two of the others."""
    parents = np.arange(1, len(family))
    if kernels.is_chimera(family.bases, family.lengths, 0, parents):
        return True
    gap = np.flatnonzero(family.codes(0) == GAP)
    if not len(gap):
        return False
    # Mates of one length end at different places in genes with gaps, so each is judged alone.
    mates = family.bases[:, : gap[0]], family.bases[:, gap[-1] + 1 : family.lengths[0]][:, ::-1]
    return any(
        (other[1:] == other[0]).all(axis=1).any()
        and kernels.is_chimera(one.copy(), np.full(len(one), one.shape[1], np.int32), 0, parents)
        for one, other in (mates, mates[::-1])
    )


def _merged_form(variant: Variant, others: list[Variant]) -> Variant | None:
    """The variant that these pairs would have given, had their overlap been readable."""
    if GAP not in variant.codes:
        return None
    start, *_, end = variant.codes.tobytes().split(bytes([GAP]))
    texts = ((other, other.codes.tobytes()) for other in others)
    return next((o for o, text in texts if text.startswith(start) and text.endswith(end)), None)


def _unlisted_primers(variants: list[Variant], stack: Stack, sequences: Sequences) -> list[Primer]:
    """A primer puts its own bases, often in several forms, in place of the organism's."""
    total = sum(variant.reads for variant in variants)
    ends: list[list[tuple[Variant, int]]] = [[], []]  # each variant, and how far in it differs
    for variant in variants:
        first, last, size = (
            variant.hits.first_edit[0],
            variant.hits.last_edit[0],
            len(variant.codes),
        )
        if 0 <= last < PRIMER_ZONE:
            ends[0].append((variant, last + 1))
        elif first >= size - PRIMER_ZONE:
            ends[1].append((variant, size - first))
        elif 0 <= first < PRIMER_ZONE and last >= size - PRIMER_ZONE and variant.hits.edits[0] <= 4:
            ends[0].append((variant, first + 1))
            ends[1].append((variant, size - last))
    primers = []
    for side, cut_off in zip(stack.sides, sequences.cut_off, strict=True):
        odd = ends[side]
        has_forms = len(odd) > 1 or (len(odd) == 1 and len(variants) > 1)
        if not cut_off and has_forms and sum(v.reads for v, _ in odd) >= IN_PRIMERS * total:
            length = max(USUAL_PRIMER, *(depth for _, depth in odd))
            codes = other_strand(variants[0].codes) if side == REVERSE else variants[0].codes
            letters = to_letters(codes[length - PRIMER_END : length]).decode()
            primers.append(Primer("an unlisted primer", letters))
    return primers
