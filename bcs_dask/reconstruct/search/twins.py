"""The moves that replace one member by two of nearly one sequence.

They are two close species, two alleles, or two copies of one strain's gene. ``identify`` decides
which.
"""

import numpy as np

from bcs_dask.reconstruct.search import members, polishing
from bcs_dask.reconstruct.search.second_peaks import APART, FAINT, LEAST, differences, has_twin, second_peaks
from bcs_dask.reconstruct.search.state import HOPE, Search

TALL = 0.2  # Of the member's height. Lower second peaks are too often the errors of its neighbours.
PROMISING = 50.0  # The summed squared clarity of the tall ones that is worth a try.


def part(search: Search) -> None:
    """Try each member that has second peaks, and no twin yet, as two sequences."""
    for member in search.mixture.largest_first:
        mixture = search.mixture
        sites = second_peaks(mixture, member, FAINT)
        tall = sites.clarity[sites.shares >= TALL]
        # In company, another member may have taken up one of the second peaks.
        enough = len(tall) >= APART - (np.count_nonzero(mixture.shares > LEAST) > 1)
        if not enough or tall @ tall < PROMISING or has_twin(mixture, member):
            continue
        template, twin = mixture.templates[member], len(mixture.members)
        bases = template.bases.copy()
        bases[sites.peaks] = sites.bases
        candidate = mixture.of([*mixture.templates, template.with_bases(bases)])
        candidate = candidate.nudged([member, twin] * 3)
        if candidate.score > mixture.score + HOPE:
            continue
        places = template.positions[sites.peaks]
        candidate = polishing.polished(candidate, places, [member, twin])[0]
        for one in (twin, member):
            candidate = members.swapped(search, candidate, one, edit=True)
        if differences(candidate, member, twin) >= APART:
            search.offer("A twin", candidate)
