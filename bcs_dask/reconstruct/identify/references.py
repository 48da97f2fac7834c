"""A dictionary as the reference that ``naming`` compares sequences with."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.naming.reference import Reference
from bcs_dask.reconstruct.branches import Branches, branches_of

_COLUMNS_OFFERED = 256  # from which naming picks those that it compares

_references: WeakKeyDictionary[Dictionary, Reference] = WeakKeyDictionary()


def reference_of(dictionary: Dictionary) -> Reference:
    """Each record as this primer reads it, less the bases that it took from a relative."""
    if dictionary not in _references:
        columns = np.asarray(dictionary.column_of_record)
        if dictionary.records.are_strains:
            spans = np.outer(dictionary.lengths[columns], (0, 1))
        else:
            spans = np.asarray(dictionary.own_span)
        bases = np.asarray(dictionary.bases)
        starts, ends = (spans.T + bases.shape[1] * columns.astype(np.int64)) * (columns >= 0)
        # Not bound to the dictionary itself, which this entry would then keep in memory for good.
        alike = partial(records_like, branches_of(dictionary))
        _references[dictionary] = Reference(dictionary.records, bases.ravel(), starts, ends, alike)
    return _references[dictionary]


def records_like(branches: Branches, codes: np.ndarray, near: int | None = None) -> np.ndarray:
    """For each record, the share of these bases' words that it has; zero for all but the best.

    ``near`` is a column that is known to be close.
    """
    likest, shares = branches.likest(codes, _COLUMNS_OFFERED, near)
    records, which = branches.records.of(likest)
    scores = np.zeros(branches.record_count, np.float32)
    scores[records] = shares[which]
    return scores
