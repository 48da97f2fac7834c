"""Variants of the run's other samples, which need fewer reads here than a new one would."""

from collections.abc import Iterator

import numpy as np

from bcs_dask.fastq.reads import Reads
from bcs_dask.short_reads.amplicons.centres.consensus import consensus
from bcs_dask.short_reads.amplicons.centres.exact import HOT_SPOT
from bcs_dask.short_reads.amplicons.centres.sorting import Centre, Sorting, assigned
from bcs_dask.short_reads.amplicons.shapes import Shape
from bcs_dask.short_reads.kernels import variants as kernels
from bcs_dask.short_reads.sharing import Shared

FEWEST_READS = 2
SURE = 15.0  # nats against its reads being errors of the sample's own variants
AKIN = 0.25  # of a sample's reads are in variants that others have too, if it is of their kind
SEARCHED = 20_000  # the reads that fit worst, for which the nearest variant is sought


def add_borrowed(sorting: Sorting, shared: Shared, shape: Shape) -> None:
    """Reads also stray between the samples of a run, a few of each common variant.

    A sample that is unlike the others, such as a mock, and has more of their variants once than
    twice, is taken to have only such strays.
    """
    shaped = {
        codes.tobytes(): is_recurrent
        for codes, is_recurrent in zip(
            map(shape.of_variant, shared.codes), shared.is_recurrent, strict=True
        )
        if codes is not None
    }
    own = [centre.codes.tobytes() for centre in sorting.centres]
    lacking = sorted(shaped.keys() - set(own))
    found = list(_supported(sorting, [np.frombuffer(codes, np.uint8).copy() for codes in lacking]))
    sizes = sorting.sizes()
    found += [
        (centre._replace(fewest=FEWEST_READS), np.flatnonzero(sorting.owners == index))
        for index, centre in enumerate(sorting.centres)
        if own[index] in shaped and FEWEST_READS <= sizes[index] < centre.fewest
    ]
    enough = [pair for pair in found if sorting.sequences.counts[pair[1]].sum() >= FEWEST_READS]
    is_akin = sizes[[shaped.get(codes, False) for codes in own]].sum() >= AKIN * sizes.sum()
    if is_akin or 2 * len(enough) >= len(found):
        for centre, rows in enough:
            sorting.add(centre, rows)


def _supported(sorting: Sorting, variants: list[np.ndarray]) -> Iterator[tuple[Centre, np.ndarray]]:
    """The variants that have reads of their own here, with those reads."""
    sequences, reads = sorting.sequences, sorting.sequences.reads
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
        if counts @ gains[won] < SURE:
            continue
        # If its reads agree against it anywhere, they are of a relative that no sample has more of.
        found = consensus(sequences, takers, offer.codes)
        is_same = len(found.codes) == len(offer.codes)
        if is_same and np.all((found.codes == offer.codes) | found.is_open):
            perfect = int(counts[offered.edits[takers] == 0].sum())
            yield offer._replace(perfect=perfect), takers
