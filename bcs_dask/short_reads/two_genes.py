"""A file that holds two genes, as when 16S and ITS were sequenced under one index."""

from collections.abc import Sequence

import numpy as np

from bcs_dask.fastq.reads import DistinctReads
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.layout import sampled

LOOKED_AT = 1000  # reads
LEAST_SHARE, LEAST_READS = 0.02, 20  # for a second gene. Fewer stray in from the run's others.
LEAST_WORDS = 4  # for a read to be of a gene at all


def by_gene(reads: DistinctReads, genes: Sequence[Genes]) -> list[tuple[int, DistinctReads]]:
    """Each gene that the reads are of, the larger first. It keeps the reads that are of neither."""
    total = reads.counts.sum()
    if len(genes) == 1 or not total:
        return [(0, reads)]
    rows, repeats = np.unique(sampled(reads.counts, LOOKED_AT), return_counts=True)
    some = np.repeat(_gene_of(reads[rows], genes), repeats)
    shares = np.bincount(some[some >= 0], minlength=len(genes)) / len(some)
    smaller, larger = np.argsort(shares - 1e-9 * np.arange(len(genes))).tolist()
    if shares[smaller] * total < max(LEAST_SHARE * total, LEAST_READS):
        return [(larger, reads)]
    is_smaller = _gene_of(reads, genes) == smaller
    return [(larger, reads[~is_smaller]), (smaller, reads[is_smaller])]


def _gene_of(reads: DistinctReads, genes: Sequence[Genes]) -> np.ndarray:
    """Or -1. The genes share a few words, since ITS starts in the end of 18S."""
    found = np.array(
        [each.words_found(reads.first) + each.words_found(reads.second) for each in genes]
    )
    return np.where(found.max(axis=0) >= LEAST_WORDS, found.argmax(axis=0), -1)
