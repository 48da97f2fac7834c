"""Sequences with too many copies to be errors of commoner ones, at the stack's own error rates."""

from collections.abc import Callable

import numpy as np

from bcs_dask.fastq.reads import UNKNOWN, Reads
from bcs_dask.short_reads.amplicons.centres.consensus import consensus
from bcs_dask.short_reads.amplicons.centres.sorting import Centre, Sorting, assigned
from bcs_dask.short_reads.amplicons.sequences import Sequences
from bcs_dask.short_reads.error_rates import ErrorRates, Tally
from bcs_dask.short_reads.kernels import variants as kernels
from bcs_dask.short_reads.layout import sampled

# Nats against errors. Far more than chance needs, as an early error in the PCR has many copies.
SURE, SURE_IF_KNOWN = 60.0, 25.0  # the second for a sequence that a record has too
HOT_SPOT = 3.0  # some places err this many times as often as their scores say
FEW_PERFECT = 3  # fewer reads can share an error
LEARNED_FROM = 20_000  # reads that are enough for the error rates


def sort_exactly(
    sequences: Sequences,
    given: list[Centre],
    is_known: Callable[[np.ndarray], bool],
    others: Tally | None,
) -> tuple[Sorting, Tally]:
    """The ``given`` centres come first. Also gives the errors that were counted.

    ``others`` are the errors in the run's samples, which weigh in where the own reads are few.
    """
    reads, counts = sequences.reads, sequences.counts
    repeated = np.flatnonzero(counts > 1)
    tried = Reads.stacked([Reads.of([c.codes for c in given], reads.width), reads[repeated]])
    sizes = np.r_[[max(centre.perfect, 1) for centre in given], counts[repeated]].astype(np.int64)

    def surprising(prices: tuple[np.ndarray, float]) -> dict[int, float]:
        nats = kernels.surprises(tried.arrays, sizes, len(given), *prices, SURE_IF_KNOWN)
        return {row: n for row, n in enumerate(nats[len(given) :].tolist()) if n >= SURE_IF_KNOWN}

    def centres(rows: list[int]) -> list[Centre]:
        return given + [Centre(reads.codes(row), int(counts[row])) for row in rows]

    rates = ErrorRates.cautious()
    some = np.bincount(sampled(counts, LEARNED_FROM), minlength=len(counts))
    tally = assigned(sequences, some, centres(list(surprising(rates.prices()))), rates).tally
    rates = ErrorRates.learned(*tally.with_prior(others))
    found = surprising(rates.prices(HOT_SPOT))
    sure = [row for row, nats in found.items() if nats >= SURE or is_known(reads.codes(row))]
    sorting = Sorting(sequences, centres(sure), rates)
    for index, centre in enumerate(sorting.centres):
        if index >= len(given) and (UNKNOWN in centre.codes or centre.perfect < FEW_PERFECT):
            sorting.centres[index] = _corrected(sorting, index)
    return sorting, tally


def _corrected(sorting: Sorting, index: int) -> Centre:
    """Where most of its reads clearly have another base, or have read what it has as N."""
    centre = sorting.centres[index]
    found = consensus(sorting.sequences, np.flatnonzero(sorting.owners == index), centre.codes)
    if len(found.codes) != len(centre.codes):
        return centre
    return centre._replace(codes=np.where(found.is_open, centre.codes, found.codes))
