"""An organism's row: its fraction, its sequence, and what ``naming`` makes of that."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.naming.comparison import Stretch
from bcs_dask.naming.member import named
from bcs_dask.naming.reference import Reference
from bcs_dask.outcome import COPIES, NINETY, TRACE, TRACE_BELOW, Member
from bcs_dask.reconstruct.identify.joint import Organism
from bcs_dask.reconstruct.identify.sequences import joined, without_overlaps
from bcs_dask.reconstruct.search.branches import branches_of
from bcs_dask.reconstruct.search.twins import APART

_COLUMNS_OFFERED = 256  # from which naming picks those that it compares

_references: WeakKeyDictionary[Dictionary, Reference] = WeakKeyDictionary()


def row_of(organism: Organism, presence: float) -> Member:
    """``presence`` is the chance that there is such an organism at all."""
    strains, half = organism.seen(), NINETY * organism.error
    flags = {
        COPIES: sum(len(strain.second_peaks) for strain in strains) >= APART,
        TRACE: organism.fraction < TRACE_BELOW,
    }
    member = Member.unnamed(
        joined([(strain.dictionary.primer, strain.letters) for strain in strains]),
        organism.fraction,
        (max(organism.fraction - half, 0), min(organism.fraction + half, 1)),
        presence,
    )
    member = replace(member, flags=tuple(flag for flag, applies in flags.items() if applies))
    references = (_reference_of(strain.dictionary) for strain in strains)
    letters = without_overlaps([strain.letters for strain in strains])
    return named(member, list(map(Stretch, letters, references)))


def _reference_of(dictionary: Dictionary) -> Reference:
    """Each record as this primer reads it, less the bases that it took from a relative."""
    if dictionary not in _references:
        branches, columns = branches_of(dictionary), np.asarray(dictionary.column_of_record)

        def alike(codes: np.ndarray) -> np.ndarray:
            likest, shares = branches.likest(codes, _COLUMNS_OFFERED)
            records, which = branches.records.of(likest)
            scores = np.zeros(len(columns), np.float32)
            scores[records] = shares[which]
            return scores

        if dictionary.records.are_strains:
            spans = np.outer(dictionary.lengths[columns], (0, 1))
        else:
            spans = np.asarray(dictionary.own_span)
        bases = np.asarray(dictionary.bases)
        starts, ends = (spans.T + bases.shape[1] * columns.astype(np.int64)) * (columns >= 0)
        _references[dictionary] = Reference(dictionary.records, bases.ravel(), starts, ends, alike)
    return _references[dictionary]
