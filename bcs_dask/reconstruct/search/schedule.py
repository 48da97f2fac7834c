"""The order in which a pursuit makes its moves."""

import numpy as np

from bcs_dask.reconstruct.fit import adequacy, drift
from bcs_dask.reconstruct.search.pursuit import TWIN_WORTH, Pursuit
from bcs_dask.reconstruct.search.regroup import apportion, recast_families, split_members, uncross

MOST_ROUNDS = 16
MOST_REVISIONS = 3
# Pieces. A shorter end that fits badly may be a variable region, where a missing relative shows.
LONG_END = 3


def grow(pursuit: Pursuit, calls: np.ndarray | None = None) -> None:
    """Add references while they pay. The first is sought among the kin of any base calls."""
    mixture = pursuit.mixture
    for _ in range(MOST_ROUNDS):
        count = len(mixture.templates)
        if not pursuit.admit(pursuit.newcomers()):
            break
        mixture.nudge_all()
        drift.recentre(mixture)
        pursuit.settle()
        if len(mixture.templates) <= count:
            break


def finish(pursuit: Pursuit) -> None:
    """Sort out related members, then let each differ from its reference."""
    mixture = pursuit.mixture
    adequacy.trim(mixture, LONG_END)
    pursuit.twin_worth = TWIN_WORTH
    for _ in range(MOST_REVISIONS):
        mixture.nudge_all()
        pursuit.prune()
        if not (uncross(pursuit) | recast_families(pursuit) | split_members(pursuit)):
            break
        pursuit.admit(pursuit.newcomers())
        pursuit.settle()
    adequacy.trim(mixture, 1)
    pursuit.careful = True
    pursuit.settle()
    if pursuit.admit(pursuit.newcomers()):
        pursuit.settle()
    if pursuit.sources[0].records.are_strains:
        apportion(pursuit)
