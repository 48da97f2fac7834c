"""The moves that replace one member by two of nearly one sequence.

They are two close species, two alleles, or two copies of one strain's gene. ``identify`` decides
which.
"""

from dataclasses import replace

import numpy as np

from bcs_dask.reconstruct.fit import refit
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import NOT_ITS_OWN, Template
from bcs_dask.reconstruct.fit.trials import MEMBER_PRICE
from bcs_dask.reconstruct.kernels.grid import MARGIN, NO_SHIFT, STEPS
from bcs_dask.reconstruct.kernels.warps import POINTS, best_tails
from bcs_dask.reconstruct.search import members, polishing
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reconstruct.search.second_peaks import (
    APART,
    FAINT,
    LEAST,
    differences,
    has_twin,
    second_peaks,
)
from bcs_dask.reconstruct.search.state import HOPE, Search
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES

TALL = 0.2  # Of the member's height. Lower second peaks are too often the errors of its neighbours.
PROMISING = 50.0  # The summed squared clarity of the tall ones that is worth a try.


def shift(search: Search) -> None:
    """Try the largest member beside copies of itself that gain or lose bases at some place."""
    for _ in range(members.MOST_MEMBERS - len(search.mixture.members)):
        mixture = search.mixture
        copy = _shifted_copy(mixture, mixture.largest_first[0], search)
        if copy is None:
            break
        candidate = members.pruned(mixture.of([*mixture.templates, copy]).nudged().nudged())
        if not search.offer("A copy with an indel", candidate):
            break
        search.reframe("The instrument", refit.adapted(search.mixture))
        if len(candidate.members) <= len(mixture.members):  # Only the warps have gained.
            break


def _shifted_copy(mixture: Mixture, member: int, search: Search) -> Template | None:
    """The member with the one indel after which its peaks best fit the residual, if that pays."""
    template, read = mixture.templates[member], mixture.read_part(mixture.templates[member])
    if template.origin is None or read.stop - read.start < 2 * LEAST_BASES:
        return None
    evidence = Evidence.for_newcomer(mixture, search.reference)
    shifts = np.arange(-MARGIN * STEPS, MARGIN * STEPS + 1)
    steps = np.rint(template.positions[read] * STEPS).astype(np.int64) + NO_SHIFT
    scores, firsts = best_tails(evidence.table, template.bases[read], steps, shifts)
    scores[np.abs(shifts) <= STEPS // 2] = 0
    best = int(scores.argmax())
    first, by = read.start + int(firsts[best]), shifts[best] / STEPS
    if scores[best] < POINTS * 2 * MEMBER_PRICE or read.stop - first < LEAST_BASES:
        return None
    gained = round(by)
    kept = np.arange(max(first + min(gained, 0), 0))
    old = np.concatenate(
        [kept, np.full(max(gained, 0), first), np.arange(first, len(template.bases))]
    )
    is_new = (np.arange(len(old)) >= len(kept)) & (np.arange(len(old)) < len(kept) + gained)
    positions = template.positions[old] + by * (np.arange(len(old)) >= len(kept))
    positions[is_new] -= np.arange(gained, 0, -1)
    origin = replace(
        template.origin, peaks=np.where(is_new, NOT_ITS_OWN, template.origin.peaks[old])
    )
    bases = np.where(is_new, evidence.gains_at(positions).argmax(axis=0), template.bases[old])
    return replace(template.with_bases(bases), positions=positions, origin=origin)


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
