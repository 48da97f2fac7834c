"""The moves that replace related members together.

Two or three references can divide their members' bases between them wrongly, or change places
mid-read, and one can stand in for two. No change of a single template mends any of these.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.filters import running_max
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.fit.trials import Trials
from bcs_dask.reconstruct.kernels.shapes import JUMP
from bcs_dask.reconstruct.search import candidates, members, polishing
from bcs_dask.reconstruct.search.candidates import BROAD, NARROW
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reconstruct.search.second_peaks import (
    APART,
    FAINT,
    differences,
    has_twin,
    second_peaks,
)
from bcs_dask.reconstruct.search.state import HOPE, Rival, Search
from bcs_dask.reconstruct.signal.conditioning import SHARP_BASES
from bcs_dask.reference.letters import to_letters

RELATED = 0.13  # The share of differing bases up to which two members can be confused.
MINOR = 0.03  # A template with a smaller share of the signal misleads no other,
MINOR_IN_A_CROWD = 0.25  # if it also has less than this part of the mean member's.
FAMILY = 3  # Members that are replaced together. The teams grow as this power of the options.
OPTIONS = 16  # References that are tried in each place, half of them the member's nearest.
CROWD = 7  # Among so many members, a wrong one leaves no second peaks that stand out.
EDITS_GAIN = 4 * HOPE  # Nats. A member that is worth more is no stand-in for another's edits.
CROSSING = 20  # Bases between two members' jumps, if they have changed places.
EASED = 10  # Peaks on either side of a jump, over which a warp spreads some of it.


def recast(search: Search) -> bool:
    """Try other references in the places of each family, in every combination.

    Returns whether any has been taken. The runner-up is kept as a rival.
    """
    changed = False
    for family in _families(search.mixture):
        if not _is_worth_a_try(search, family):
            continue
        mixture = search.mixture
        candidate = _best_other_team(search, family, _options(search, family))
        if candidate is None:
            continue
        changed |= search.offer("Another family", candidate)
        winner, loser = sorted((mixture, candidate), key=lambda fit: fit.score)
        won, lost = (tuple(fit.templates[member] for member in family) for fit in (winner, loser))
        search.rivals.append(Rival(won, lost, loser.score - winner.score))
    return changed


def split(search: Search) -> bool:
    """Try two relatives in the place of each member. Returns whether any two have been taken."""
    changed, source = False, search.sources[0]
    for member in _major(search.mixture, parts=2):
        mixture, count = search.mixture, len(search.mixture.members)
        if not _is_worth_a_try(search, [member]) or has_twin(mixture, member):
            continue
        half = Evidence.for_room(mixture, source, [member], float(mixture.fractions[member]) / 2)
        kin = candidates.relatives(half, mixture.templates[member], (NARROW, 2 * NARROW))
        options = half.templates(kin.best_of_each(source.cluster)[:OPTIONS])
        pool = [*mixture.templates, *options]
        pairs = np.array(list(combinations([member, *range(count, len(pool))], 2))).reshape(-1, 2)
        others = [other for other in mixture.members if other != member]
        for pair in Trials(mixture.frame, pool).ranked(others, pairs)[:1]:
            candidate = mixture.replacing([member], [pool[k] for k in pair])
            candidate = _settled(search, candidate, [member, count])
            if differences(candidate, member, count) >= APART and count < members.MOST_MEMBERS:
                changed |= search.offer("Two for one", candidate)
    return changed


def uncross(search: Search) -> None:
    """Undo opposite jumps of two members, as each may have gone on in the other's peaks."""
    for pair in combinations(_major(search.mixture), 2):
        mixture = search.mixture
        for jump, its in product(*(_jumps(mixture, member) for member in pair)):
            if jump.size * its.size >= 0 or abs(jump.place - its.place) >= CROSSING:
                continue
            sides = zip(jump.undone, its.undone, strict=True)
            both = (mixture.replacing(pair, side).nudged(pair * 3) for side in sides)
            best = min(both, key=lambda candidate: candidate.score)
            if search.offer("Uncrossing", _settled(search, best, list(pair))):
                break


class _Jump(NamedTuple):
    place: float
    size: float  # In bases, by which the later peaks lie later.
    undone: list[Template]  # By moving the peaks before it, or after it, as far as the next jump.


def _jumps(mixture: Mixture, member: int) -> list[_Jump]:
    """Where a member's warp gains or loses over half a base within a few peaks."""
    template, jumps = mixture.templates[member], []
    shifts, peaks = template.positions - template.predicted, np.arange(len(template.bases))
    sizes = shifts.take(peaks + EASED, mode="clip") - shifts.take(peaks - 1 - EASED, mode="clip")
    steps = np.abs(np.diff(shifts, prepend=shifts[0]))
    is_after_one = (np.abs(sizes) > JUMP) & (steps == running_max(steps, 2 * EASED + 1))
    stretch = np.cumsum(is_after_one)
    for peak in np.intersect1d(peaks[is_after_one], peaks[mixture.read_part(template)]).tolist():
        size = sizes[peak]
        moves = size * (stretch == stretch[peak - 1]), -size * (stretch == stretch[peak])
        undone = [template.warped(template.positions + by, template.warp_price) for by in moves]
        jumps.append(_Jump(template.positions[peak], size, undone))
    return jumps


def merge(search: Search) -> None:
    """Try one edited member in the place of two relatives that may be standing in for it."""
    for family in _families(search.mixture):
        mixture = search.mixture
        smaller, larger = sorted(family[:2], key=mixture.fractions.__getitem__)
        if mixture.worth([smaller]) > EDITS_GAIN:
            continue
        candidate, larger = mixture.replacing([smaller], []), larger - (larger > smaller)
        for _ in range(2):
            candidate = members.swapped(search, candidate.nudged(), larger, edit=True)
        candidate = polishing.polished(candidate, None, [larger])[0]
        if search.offer("One for two", candidate):
            return merge(search)


def _options(search: Search, family: list[int]) -> list[list[Template]]:
    """For each place: the references that fit it best, of those that fit the family's share."""
    mixture, source, options = search.mixture, search.sources[0], []
    room = Evidence.for_room(mixture, source, family, float(mixture.fractions[family].mean()))
    kin = candidates.relatives(room, mixture.templates[family[0]], (2 * NARROW, 4 * BROAD))
    columns = kin.best_of_each(source.cluster).columns
    for member in family:
        own = Evidence.for_member(mixture, source, member)
        nearest = candidates.relatives(own, mixture.templates[member], candidates.NEAREST)
        nearest = nearest[: OPTIONS // 2]
        others = own.anywhere(np.setdiff1d(columns, nearest.columns))
        options.append(own.templates((nearest + others)[:OPTIONS]))
    return options


def _best_other_team(
    search: Search, family: list[int], options: list[list[Template]]
) -> Mixture | None:
    """The mixture with the best team that takes a member from another cluster, if there is one."""
    mixture = search.mixture
    pool, choices = list(mixture.templates), []
    for member, own in zip(family, options, strict=True):
        choices.append([member, *range(len(pool), len(pool) + len(own))])
        pool += own
    teams = np.stack(np.meshgrid(*choices), axis=-1).reshape(-1, len(family))
    fixed = [member for member in mixture.members if member not in family]
    clusters = [template.origin and template.origin.cluster for template in pool]
    numbers = np.array([clusters.index(cluster) for cluster in clusters])
    teams = teams[(np.sort(numbers[teams]) != np.sort(numbers[family])).any(axis=1)]
    for team in Trials(mixture.frame, pool).ranked(fixed, teams)[:1]:
        candidate = _settled(search, mixture.replacing(family, [pool[k] for k in team]), family)
        if _references(candidate, family) != _references(mixture, family):
            return candidate
    return None


def _settled(search: Search, candidate: Mixture, changed: list[int]) -> Mixture:
    """After its new members have found their warps and their nearest references, if it may win."""
    for _ in range(2):
        if candidate.score > search.mixture.score + HOPE:
            break
        before, candidate = _references(candidate, changed), candidate.nudged()
        for member in changed:
            candidate = members.swapped(search, candidate, member, edit=False)
        if _references(candidate, changed) == before:
            break
    return candidate


def _references(mixture: Mixture, family: list[int]) -> frozenset:
    return frozenset(mixture.templates[member].reference for member in family)


def _is_worth_a_try(search: Search, family: list[int]) -> bool:
    """Once, if the residual has other bases beneath these members' peaks, or could hide them."""
    mixture, references = search.mixture, _references(search.mixture, family)
    if search.tries[references]:
        return False
    is_crowd = len(_major(mixture)) >= CROWD
    is_doubted = (
        is_crowd or sum(len(second_peaks(mixture, k, FAINT).peaks) for k in family) >= APART
    )
    search.tries[references] += is_doubted
    return is_doubted


def _major(mixture: Mixture, parts: int = 1) -> list[int]:
    """The members that are large enough to mislead others, even if cut into so many parts."""
    least = min(MINOR, MINOR_IN_A_CROWD / max(len(mixture.members), 1))
    return np.flatnonzero(mixture.shares > parts * least).tolist()


def _families(mixture: Mixture) -> list[list[int]]:
    """Each member with its closest relatives, unless a family has the member and its closest."""
    last = int(min(mixture.window[1], SHARP_BASES))
    reads = {k: to_letters(mixture.templates[k].bases[:last]) for k in _major(mixture)}
    families: list[list[int]] = []
    for member, own in reads.items():
        limit = int(RELATED * last)
        apart = {k: distance(own, its, limit=limit) for k, its in reads.items() if k != member}
        near = [member, *sorted((k for k in apart if apart[k] <= limit), key=apart.__getitem__)]
        if len(near) > 1 and not any(set(near[:2]) <= set(family) for family in families):
            families.append(near[:FAMILY])
    return families
