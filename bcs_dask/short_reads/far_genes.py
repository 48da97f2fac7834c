"""Positions for genes that share hardly a word with the guide, such as animals' mitochondria.

Their variable stretches are much shorter than a bacterium's. Unless they are placed by the primer
sites that they share, their reads seem to be of another amplicon than the bacteria's.
"""

import numpy as np

from bcs_dask.alignment import best_ends
from bcs_dask.reference.letters import reverse_complement, to_letters
from bcs_dask.reference.primers import COMMON_PRIMERS

FEW_ANCHORS = 32  # words in common with the guide; any bacterium has many more
_LETTERS_FOR_AN_EDIT = 6

_SITES = [
    reverse_complement(primer.sequence.encode()) if primer.is_reverse else primer.sequence.encode()
    for primer in COMMON_PRIMERS
]


def sites_in(gene: np.ndarray) -> dict[bytes, int]:
    """Where the site of each common primer ends."""
    letters, found = to_letters(gene), {}
    for site in _SITES:
        limit = len(site) // _LETTERS_FOR_AN_EDIT
        if ends := best_ends(site, letters, "infix", limit=limit, iupac=True)[1]:
            found[site] = ends[0]
    return found


def shifts_at(places: np.ndarray, own: dict[bytes, int], guides: dict[bytes, int]) -> np.ndarray:
    """How much further on the guide has the site nearest to each place. Empty if it has none."""
    pairs = np.array([(end, guides[site]) for site, end in own.items() if site in guides])
    if len(pairs) < 2:  # One alone may be chance.
        return np.zeros(0, int)
    return np.diff(pairs)[np.abs(places[:, None] - pairs[:, 0]).argmin(axis=1), 0]
