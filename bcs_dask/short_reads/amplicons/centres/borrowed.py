"""Variants of the run's other samples, which need fewer reads here than a new one would."""

from collections.abc import Sequence

import numpy as np

from bcs_dask.fastq.reads import Reads
from bcs_dask.short_reads.amplicons.centres.consensus import consensus
from bcs_dask.short_reads.amplicons.centres.exact import HOT_SPOT
from bcs_dask.short_reads.amplicons.centres.sorting import Centre, Sorting, assigned
from bcs_dask.short_reads.kernels import variants as kernels

FEWEST_READS = 2
SURE = 15.0  # nats against its reads being errors of the sample's own variants
SEARCHED = 20_000  # the reads that fit worst, for which the nearest variant is sought


def add_borrowed(sorting: Sorting, variants: Sequence[np.ndarray]) -> None:
    """``variants`` are in the shape of the reads."""
    sequences, reads = sorting.sequences, sorting.sequences.reads
    own = {centre.codes.tobytes() for centre in sorting.centres}
    variants = [codes for codes in variants if codes.tobytes() not in own]
    rows = np.argsort(sorting.copies, kind="stable")[:SEARCHED]
    rows = rows[sorting.edits[rows] > 0]
    if not (variants and len(rows)):
        return
    nearest, mismatches = kernels.fewest_mismatches(
        reads.bases, rows, Reads.of(variants, reads.width).bases
    )
    is_nearer = mismatches < np.minimum(sorting.edits[rows], sequences.allowed[rows] + 1)
    offers = [Centre(variants[n], 1, FEWEST_READS) for n in np.unique(nearest[is_nearer])]
    weights = np.bincount(rows, minlength=len(reads))
    offered = assigned(sequences, weights, offers, sorting.rates)
    gains = offered.copies[rows] - sorting.copies[rows] - np.log(HOT_SPOT) * sorting.edits[rows]
    gains[sorting.owners[rows] < 0] = SURE
    for index, offer in enumerate(offers):
        won = (offered.owners[rows] == index) & (gains > 0)
        takers, counts = rows[won], sequences.counts[rows[won]]
        if counts.sum() < FEWEST_READS or counts @ gains[won] < SURE:
            continue
        # If its reads agree against it anywhere, they are of a relative that no sample has more of.
        found = consensus(sequences, takers, offer.codes)
        is_same = len(found.codes) == len(offer.codes)
        if is_same and np.all((found.codes == offer.codes) | found.is_open):
            perfect = int(counts[offered.edits[takers] == 0].sum())
            sorting.add(offer._replace(perfect=perfect), takers)
