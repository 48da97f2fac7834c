"""The usual primers, on the reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.fastq.reads import Reads
from bcs_dask.reference.letters import MEANINGS, to_letters, to_masks
from bcs_dask.reference.primers import KNOWN_PRIMERS, Primer
from bcs_dask.short_reads.amplicons.ends.end import MISFITS, End, letter_for
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.layout import find_motif

# Traces take primers of one site for one. Here a base more or less makes another variant.
LISTED = (
    *KNOWN_PRIMERS,
    Primer("27F", "AGRGTTYGATYMTGGCTCAG"),
    Primer("799F", "AACMGGATTAGATACCCKG"),
    Primer("338R", "TGCTGCCTCCCGTAGGAGT"),
    Primer("519R", "GWATTACCGCGGCKGCTG"),
    Primer("805R", "GACTACHVGGGTATCTAATCC"),
    Primer("926R", "CCGYCAATTYMTTTRAGTTT"),
    Primer("1193R", "ACGTCATCCCCACCTTCC"),
    Primer("1391R", "GACGGGCGGTGWGTRCA"),
    Primer("1492R", "RGYTACCTTGTTACGACTT"),
    Primer("fITS7", "GTGARTCATCGAATCTTTG"),
    Primer("ITS86F", "GTGAATCATCGAATCTTTGAA"),
)
LOOKED_AT = 200  # reads
TELLING = 8  # bases before a primer, from which they can be told from a spacer
ONE_SITE = 8  # bases by which the primers of one site start apart
AS_GOOD = 0.25  # misfits in the usual read


class _Fit(NamedTuple):
    primer: Primer
    start: float  # in the usual read
    misfits: float
    bases: np.ndarray  # (read, letter), of the reads that have it


def listed_primer(
    reads: Reads, genes: Genes, stated: Sequence[Primer], latest: int, share: float
) -> End | None:
    """The outermost primer that this ``share`` of the reads has. One of the user's own wins."""
    reads = reads[np.arange(0, len(reads), -(-len(reads) // LOOKED_AT))]
    for primers in ([primer for primer in stated if primer not in LISTED], LISTED):
        fits = [fit for primer in primers if (fit := _fit(reads, primer, latest, share))]
        if not fits:
            continue
        best = _best(fits)
        # Labs make a primer more or less degenerate.
        end = End("".join(map(letter_for, best.bases.T)), best.primer.name, latest)
        if not _is_within_gene(end, reads, genes, share):
            return end
    return None


def _is_within_gene(end: End, reads: Reads, genes: Genes, share: float) -> bool:
    """Then it is only a primer's site. A long stretch before it shows so by its words."""
    lengths = end.outer_lengths(reads).clip(0)
    outer = Reads(reads.bases, reads.qualities, lengths)
    if np.mean(genes.locate(outer)[0] != 0) >= share / 2:
        return True
    row = np.argsort(lengths, kind="stable")[len(lengths) // 2]
    read, length = to_letters(reads.codes(row)), int(lengths[row])
    if length < TELLING:
        return False
    start = read[: length + len(end.motif)]
    return any(
        distance(start, gene, "infix") <= MISFITS * length + 1 for gene in genes.nearest_to(read)
    )


def _fit(reads: Reads, primer: Primer, latest: int, share: float) -> _Fit | None:
    motif = primer.sequence.encode()
    starts = find_motif(reads, motif, latest, int(MISFITS * len(motif)))
    rows = np.flatnonzero(starts >= 0)
    if len(rows) <= share * len(reads):
        return None
    bases = reads.bases[rows[:, None], starts[rows, None] + np.arange(len(motif))]
    misfits = np.sum(to_masks(motif) >> bases & 1 == 0) / len(rows)
    return _Fit(primer, float(np.median(starts[rows])), misfits, bases)


def _best(fits: list[_Fit]) -> _Fit:
    """Past its end any primer fits the gene, so only an earlier start speaks for a longer one."""
    outermost = min(fit.start for fit in fits)
    fits = [fit for fit in fits if fit.start <= outermost + ONE_SITE]
    fewest = min(fit.misfits for fit in fits)
    return min(
        (fit for fit in fits if fit.misfits <= fewest + AS_GOOD),
        key=lambda fit: (fit.start, np.prod([len(MEANINGS[x]) for x in fit.primer.sequence])),
    )
