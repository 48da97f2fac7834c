"""Where a reference's relatives differ from it, which is where a member is likely to."""

from functools import lru_cache

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.search.branches import branches_of
from bcs_dask.reference.letters import UNKNOWN, to_letters

REMEMBERED = 2048  # columns, at 13 kB each
# How the differences of an unknown strain divide: to a base that a relative has there, to any base
# where relatives differ, and anywhere.
SEEN, VARIABLE, ANYWHERE = 0.65, 0.2, 0.15
EXPECTED = 2.0  # differences that are expected besides those already found
LIKELIEST = 0.4  # the chance of a difference, however common


def prices(template: Template, read: slice) -> np.ndarray:
    """(base, peak): the nats that speak against each base before the signal is seen."""
    shares = _shares(template.dictionary, template.column)[:, template.column_peaks]
    original = template.original
    chances = (len(template.edits) + EXPECTED) * shares / shares[:, read].sum()
    nats = -np.log(np.minimum(chances, LIKELIEST))
    return nats * (np.arange(4)[:, None] != original) * (original < UNKNOWN)


@lru_cache(maxsize=REMEMBERED)
def _shares(dictionary: Dictionary, column: int) -> np.ndarray:
    own = dictionary.bases[column]
    counts = np.zeros((UNKNOWN + 1, len(own)), np.float32)
    letters = to_letters(own[: dictionary.lengths[column]])
    for other in branches_of(dictionary).around(column).tolist():
        its = dictionary.bases[other, : dictionary.lengths[other]]
        here, there = align(letters, to_letters(its), "prefix").pairs(b"X")
        counts[its[there], here] += 1
    seen = counts[:UNKNOWN] + 1e-6
    variable = np.sqrt(seen.sum(axis=0))
    return (
        SEEN * seen / seen.sum()
        + VARIABLE * variable / (3 * variable.sum())
        + ANYWHERE / (3 * len(own))
    )
