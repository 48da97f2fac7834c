"""Moves that change several templates at once.

One reference can lie between two related members and stand in for both. Two or three can divide
their members' bases between them wrongly, or change places halfway along the read where the members
run a base apart. No change of a single template mends any of these.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.reconstruct.fit import adequacy, drift
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.search.branches import branches_of
from bcs_dask.reconstruct.search.editing import was_read
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reconstruct.search.pursuit import (
    ASTRAY,
    CROWD,
    LEAST_SHARE,
    MOST_MEMBERS,
    NARROW,
    WORTH,
    Pursuit,
)
from bcs_dask.reconstruct.search.twins import second_peaks
from bcs_dask.reference.letters import to_letters

RELATED = 0.13  # share of differing bases up to which two members can be confused
MINOR = 0.03  # a template with a smaller share misleads no other
FAMILY = 3  # templates that are changed together
BREADTH = (16, 96)  # clades and clusters from which a family is chosen
OPTIONS = 12  # of those clusters, how many are tried in each place
ONE_SIZE = 1.4  # members' fractions that are within this factor do not tell who owns a peak
PARTS = 3
NEAREST = 6  # and of the member's own cluster, within which two can have exchanged bases
HINTED, HINTS = 3.0, 3  # standard errors, and how many such peaks are worth a search
STANDS_FOR_TWO = 300.0  # their ``strength`` in a clean fit. Closer pairs are parted later.
HOPE = 400.0  # nats by which new warps may lose at first, and win once they have settled
GAIN = WORTH / 3  # nats: less may be only a better warp


def uncross(pursuit: Pursuit) -> bool:
    """Warp templates that jump, and their relatives, anew. Returns whether the fit gained."""
    mixture = pursuit.mixture
    jumping = [
        near for near in _relatives(mixture) if drift.jumps(mixture, mixture.templates[near[0]])
    ]
    group = sorted({member for near in jumping for member in near[:2]})
    if len(group) < 2:
        return False
    after = list(mixture.templates)
    for member in group:
        template, fraction = after[member], float(mixture.fractions[member])
        room = Evidence.for_room(mixture, template.dictionary, group, fraction)
        after[member] = room.templates(room.anywhere(np.array([template.column])))[0]
    # A crossed template leaves gaps, which a twin of it may have filled.
    ranked = np.argsort(-mixture.fractions).tolist()
    kept = [
        member
        for rank, member in enumerate(ranked)
        if not any(after[member].is_twin(after[k]) for k in ranked[:rank] if k in group)
    ]
    changed = [place for place, member in enumerate(kept) if member in group]
    return _try(pursuit, [after[member] for member in kept], changed)


def split_members(pursuit: Pursuit) -> bool:
    """Try two relatives in the place of each member that may stand for two."""
    mixture, changed, clean = pursuit.mixture, False, adequacy.is_clean(pursuit.mixture)
    for member in _major(mixture):
        if clean and second_peaks(mixture, member, HINTED).strength < STANDS_FOR_TWO:
            continue
        if len(mixture.templates) < MOST_MEMBERS and is_doubted(mixture, [member]):
            half = Evidence.for_room(
                mixture, pursuit.sources[0], [member], float(mixture.fractions[member]) / 2
            )
            hits = pursuit.relatives(half, member, (8, OPTIONS)).best_of_each(
                half.dictionary.cluster
            )
            options = half.templates(hits[:OPTIONS])
            changed |= _recast(pursuit, [member, len(mixture.templates)], [options, options])
    return changed


def recast_families(pursuit: Pursuit) -> bool:
    """Try other references in the places of related members, in every combination."""
    mixture, source, changed = pursuit.mixture, pursuit.sources[0], False
    for family in _families(mixture):
        present = frozenset(mixture.templates[member].column for member in family)
        if present in pursuit.tried_families or not is_doubted(mixture, family):
            continue
        pursuit.tried_families.add(present)
        room = Evidence.for_room(mixture, source, family, float(mixture.fractions[family].mean()))
        columns = pursuit.relatives(room, family[0], BREADTH).best_of_each(source.cluster).columns
        options = []
        for member in family:
            # The present warp is nearly right for whichever reference belongs in this place.
            own = Evidence.for_member(mixture, source, member)
            others, nearest = own.anywhere(columns), pursuit.relatives(own, member, NARROW)
            others = others[~np.isin(others.columns, nearest.columns[:NEAREST])]
            options.append(own.templates((nearest[:NEAREST] + others)[:OPTIONS]))
        changed |= _recast(pursuit, family, options)
    return changed


def unravel(pursuit: Pursuit) -> bool:
    """Try the references that match the parts of two much edited members of about one size.

    Each may follow one organism for a part of the read, and the other for the rest.
    """
    mixture, source = pursuit.mixture, pursuit.sources[0]
    edited = [k for k in _major(mixture) if len(mixture.templates[k].edits) > ASTRAY]
    pairs = [list(pair) for pair in combinations(edited, 2)]
    pair = min(pairs, key=lambda pair: np.ptp(np.log(mixture.fractions[pair])), default=None)
    if pair is None or np.ptp(np.log(mixture.fractions[pair])) > np.log(ONE_SIZE):
        return False
    branches, columns = branches_of(source), []
    for template in (
        mixture.templates[k] for k in pair if mixture.templates[k].dictionary is source
    ):
        clusters = branches.family(template.column)
        for part in np.array_split(template.bases[was_read(mixture, template)], PARTS):
            columns += branches.likest_among(part, clusters)[0][:2].tolist()
    room = Evidence.for_room(mixture, source, pair, float(mixture.fractions[pair].mean()))
    options = room.templates(room.anywhere(np.unique(columns))) if columns else []
    if len(options) < 2:
        return False
    rest = [k for k in range(len(mixture.templates)) if k not in pair]
    teams = np.array(list(combinations(range(len(options)), 2))) + len(mixture.templates)
    costs = mixture.trials(mixture.templates + options).team_costs(rest, teams, 0)
    after = list(mixture.templates)
    after[pair[0]], after[pair[1]] = ((after + options)[k] for k in teams[np.argmin(costs)])
    return _try(pursuit, after, pair)


def apportion(pursuit: Pursuit) -> None:
    """Share each member's signal among the exact strains that are almost the same.

    All get the member's warp, so that only the bases at which they differ can speak for them.
    """
    mixture, source = pursuit.mixture, pursuit.sources[0]
    for template in [t for t in mixture.templates if t.dictionary is source]:
        member = mixture.templates.index(template)
        own = Evidence.for_member(mixture, source, member)
        others = [t for t in mixture.templates if t is not template]
        hits = pursuit.relatives(own, member)[:OPTIONS]
        options = [replace(t, warp_price=0) for t in own.templates(hits)]
        pool, chosen = others + options, list(range(len(others) + 1))
        trials, least = mixture.trials(pool), LEAST_SHARE * mixture.fractions.sum()
        while rest := [k for k in range(len(pool)) if k not in chosen]:
            costs = trials.team_costs(chosen, np.array(rest)[:, None], least)
            if costs.min() > trials.cost(chosen) - WORTH / 2:
                break
            chosen.append(rest[int(np.argmin(costs))])
        if len(chosen) > len(mixture.templates):
            mixture.adopt([pool[k] for k in chosen])


def is_doubted(mixture: Mixture, members: list[int]) -> bool:
    """Whether the residual has other bases beneath these members' peaks, or could hide them."""
    if len(_major(mixture)) >= CROWD:
        return True
    return sum(len(second_peaks(mixture, member, HINTED).peaks) for member in members) >= HINTS


def _major(mixture: Mixture) -> list[int]:
    return np.flatnonzero(mixture.fractions > MINOR * mixture.fractions.sum()).tolist()


def _relatives(mixture: Mixture) -> list[list[int]]:
    """Each member followed by its relatives, the closest first."""
    members, last = _major(mixture), int(mixture.window[1])
    reads = {member: to_letters(mixture.templates[member].bases[:last]) for member in members}
    lists, limit = [], int(RELATED * last)
    for member in members:
        distances = {other: distance(reads[member], reads[other], limit=limit) for other in members}
        near = [other for other in members if other != member and distances[other] <= limit]
        lists.append([member, *sorted(near, key=distances.__getitem__)])
    return lists


def _families(mixture: Mixture) -> list[list[int]]:
    """Each member with its closest relatives, unless a family has the member and its closest."""
    families: list[list[int]] = []
    for near in _relatives(mixture):
        if len(near) > 1 and not any(set(near[:2]) <= set(family) for family in families):
            families.append(near[:FAMILY])
    return families


def _recast(pursuit: Pursuit, places: list[int], options: list[list[Template]]) -> bool:
    """Put the best combination of options in these places. One past the last adds a member."""
    mixture = pursuit.mixture
    pool, count, choices = list(mixture.templates), len(mixture.templates), []
    for place, own in zip(places, options, strict=True):
        choices.append([*[place] * (place < count), *range(len(pool), len(pool) + len(own))])
        pool += own
    teams = np.stack(np.meshgrid(*choices), axis=-1).reshape(-1, len(places))
    fixed = [index for index in range(count) if index not in places]
    trials = mixture.trials(pool)
    costs = trials.team_costs(fixed, teams, LEAST_SHARE * mixture.fractions.sum())
    team = dict(zip(places, teams[np.argmin(costs)].tolist(), strict=True))
    after = [pool[team.get(place, place)] for place in range(max(count, max(places) + 1))]
    if pursuit.standing(after) > pursuit.standing(mixture.templates) - GAIN:
        return False
    moved = any(new.column != old.column for new, old in zip(after, pool, strict=False))
    return (moved or len(after) > count) and _try(pursuit, after, places)


def _try(pursuit: Pursuit, templates: list[Template], changed: list[int]) -> bool:
    """Let new templates settle, and keep them if the fit has gained."""
    mixture, before = pursuit.mixture, pursuit.mixture.templates
    needed = pursuit.standing(before) - GAIN
    mixture.adopt(templates)
    for _ in range(2):
        mixture.nudge_all()
        for member in changed:
            pursuit.swap(member)
        shortfall = pursuit.standing(mixture.templates) - needed
        if shortfall < 0:
            return True
        if shortfall > HOPE:
            break
    mixture.adopt(before)
    return False
