"""The order in which a pursuit makes its moves."""

import numpy as np

from bcs_dask.reconstruct.fit import adequacy, drift, instrument
from bcs_dask.reconstruct.search.pursuit import ASTRAY, CROWD, TWIN_WORTH, Pursuit
from bcs_dask.reconstruct.search.regroup import (
    apportion,
    is_doubted,
    recast_families,
    split_members,
    uncross,
    unravel,
)
from bcs_dask.reconstruct.search.twins import part_twins

MOST_ROUNDS = 16
MOST_REVISIONS = 3
# How well an end must fit, as a share of the best: before members may differ from their
# references, and after. At first only a long end goes, as a short one may be a variable region.
ROUGHLY, WELL = 0.45, 0.65
IN_A_CROWD = 0.85  # where even a wrong fit explains much
AGAIN = (0.9, 0.98)  # explained. Above, a crowd is solved; below, it is noisy or too many.
LONG_END = 72  # bases
ALONE = 0.95  # of the signal. What a first member leaves of this is sought once it is exact.


def grow(pursuit: Pursuit, seeds: np.ndarray | None = None) -> None:
    """Add references while they pay, beginning with any member there is, or with the best seed."""
    mixture, count = pursuit.mixture, 0
    if seeds is not None:
        pursuit.admit(pursuit.offered(pursuit.sources[0], seeds))
    for _ in range(MOST_ROUNDS):
        if len(mixture.templates) == count and not pursuit.admit(pursuit.newcomers()):
            break
        mixture.nudge_all()
        drift.recentre(mixture)
        pursuit.settle()
        if len(mixture.templates) <= count or _is_alone(pursuit):
            break
        count = len(mixture.templates)


def _is_alone(pursuit: Pursuit) -> bool:
    mixture = pursuit.mixture
    return len(mixture.templates) == 1 and adequacy.explained_within(mixture) >= ALONE


def _revise(pursuit: Pursuit) -> None:
    pursuit.twin_worth = TWIN_WORTH
    if _is_alone(pursuit) and not is_doubted(pursuit.mixture, [0]):
        return
    for _ in range(MOST_REVISIONS):
        pursuit.mixture.nudge_all()
        pursuit.prune()
        if not (uncross(pursuit) | recast_families(pursuit) | split_members(pursuit)):
            break
        pursuit.admit(pursuit.newcomers())
        pursuit.settle()


def _start_again(pursuit: Pursuit) -> None:
    """A crowd's first members were chosen before the time axis and the poor ends were known."""
    mixture = pursuit.mixture
    adequacy.trim(mixture, IN_A_CROWD)
    undo, evidence = mixture.checkpoint(), adequacy.evidence(mixture)
    pursuit.twin_worth, pursuit.tried_families = 0, set()
    mixture.adopt([])
    mixture.reweigh()
    grow(pursuit)
    _revise(pursuit)
    if adequacy.evidence(mixture) < evidence:
        undo()
    mixture.widen()
    adequacy.trim(mixture, ROUGHLY, LONG_END)
    mixture.nudge_all()


def finish(pursuit: Pursuit) -> None:
    """Sort out related members, then let each differ from its reference."""
    mixture = pursuit.mixture
    adequacy.trim(mixture, ROUGHLY, LONG_END)
    _revise(pursuit)
    if len(mixture.templates) >= CROWD and AGAIN[0] < adequacy.explained_within(mixture) < AGAIN[1]:
        _start_again(pursuit)
    if len(mixture.templates) > 1:
        pursuit.find_ends()
    pursuit.careful = True
    pursuit.settle()
    length = np.ptp(mixture.window)
    adequacy.trim(mixture, WELL)
    if length - np.ptp(mixture.window) > LONG_END:  # What has gone had a say in the instrument.
        for _ in range(MOST_REVISIONS):
            instrument.adapt(mixture)
            mixture.nudge_all()
        pursuit.settle()
    for member, template in enumerate(mixture.templates):
        if len(template.edits) > ASTRAY:
            pursuit.swap(member)
    unravel(pursuit)
    for _ in range(MOST_REVISIONS):
        count = len(mixture.templates)
        if pursuit.admit(pursuit.newcomers()):
            pursuit.settle()
        if len(mixture.templates) <= count:
            break
    if pursuit.sources[0].records.are_strains:
        apportion(pursuit)
    else:
        part_twins(pursuit)
