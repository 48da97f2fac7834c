"""Moves that change two templates at once.

One reference can lie between two related members and stand in for both, or two references can
divide two members' bases between them wrongly. No change of a single template mends either.
"""

from itertools import combinations

import numpy as np

from bcs_dask.reconstruct.mixture import Template
from bcs_dask.reconstruct.pursuit import LEAST_SHARE, MOST_MEMBERS, TWIN_WORTH, WORTH, Pursuit
from bcs_dask.reconstruct.search import Evidence

RELATED = 0.2  # squared correlation from which two templates can be confused
OPTIONS = 8  # clusters tried for each half of a move
# A new pair has rough warps, and may come from the right clusters but the wrong columns. It gets a
# full trial if it loses by no more than this many nats.
HOPE = 60.0


def split_members(pursuit: Pursuit) -> bool:
    """Try two relatives in the place of each member. Returns whether the fit changed."""
    mixture, source, changed = pursuit.mixture, pursuit.sources[0], False
    for member in range(len(mixture.templates)):
        if len(mixture.templates) < MOST_MEMBERS and mixture.fractions[member]:
            evidence = Evidence.for_member(mixture, source, member, part=0.5)
            hits = pursuit.relatives(evidence, member).best_of_each(source.cluster)
            changed |= _recast(pursuit, [member], evidence.templates(hits[:OPTIONS]))
    return changed


def exchange_pairs(pursuit: Pursuit) -> bool:
    """Try two other relatives in the place of each related pair."""
    mixture, source, changed = pursuit.mixture, pursuit.sources[0], False
    likeness = mixture.trials(mixture.templates).likeness()
    for pair in combinations(range(len(likeness)), 2):
        if likeness[pair] < RELATED or not mixture.fractions[list(pair)].all():
            continue
        options = []
        for member, other in (pair, pair[::-1]):
            # Choose among references whose peaks are in either's share, but warp as this one.
            either = Evidence.for_member(mixture, source, member, partner=other)
            hits = pursuit.relatives(either, member).best_of_each(source.cluster)
            own = Evidence.for_member(mixture, source, member)
            options += own.templates(own.anywhere(hits.columns[: 2 * OPTIONS])[:OPTIONS])
        changed |= _recast(pursuit, list(pair), options)
    return changed


def _recast(pursuit: Pursuit, members: list[int], options: list[Template]) -> bool:
    """Put the best pair of options in these members' places, if that lowers the cost."""
    mixture = pursuit.mixture
    before, count = list(mixture.templates), len(mixture.templates)
    pool = before + options
    trials = mixture.trials(pool)
    fixed = [index for index in range(count) if index not in members]
    free = [*members, *range(count, len(pool))]
    costs = trials.pair_costs(fixed, free, LEAST_SHARE * mixture.fractions.sum())
    if len(members) == 1:
        costs += WORTH + pursuit.twin_worth * trials.likeness()[np.ix_(free, free)]
    else:
        # Leave single changes to the swap, which searches more widely.
        clusters = [pool[k].dictionary.cluster[pool[k].column] for k in free]
        present = np.isin(clusters, clusters[:2])
        costs[present] = costs[:, present] = np.inf
    one, other = np.unravel_index(np.argmin(costs), costs.shape)
    if costs[one, other] > mixture.cost + HOPE:
        return False
    cost, places = mixture.cost, [*members, count][:2]
    after = [*before, before[0]][: max(count, places[1] + 1)]
    after[places[0]], after[places[1]] = pool[free[one]], pool[free[other]]
    mixture.adopt(after)
    for place in places:
        pursuit.swap(place)
    if len(members) == 1:
        cost -= WORTH + pursuit.twin_worth * mixture.trials(mixture.templates).likeness()[tuple(places)]
    if mixture.cost < cost - WORTH / 3:
        return True
    mixture.adopt(before)
    return False
