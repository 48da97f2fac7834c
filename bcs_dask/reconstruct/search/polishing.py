"""Settles each member's bases against the whole fit, and says which the signal leaves open.

Who owns a base shows in its peak's height and place, in the peaks after it, and in whose relatives
have it. Editing one member at a time weighs only the first.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.search import editing, variation
from bcs_dask.reconstruct.search.changes import CLEARANCE, Changes, changeable, side_by_side
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reconstruct.search.grafting import graft

ROUNDS, GRAFTS = 6, 2  # of changes in all, and of grafts among them
HOPELESS = 12.0  # nats that another base loses at its own peak, beyond which it is not tried
DEAREST = 10.0  # nats against an exchange beforehand, beyond which it is not tried
# A base is sure if every other loses by these nats: in the signal alone, and with the prior.
SHOWN, SURE = 2.0, 6.0


class Certainty(NamedTuple):
    """What the signal says of one member's bases."""

    losses: np.ndarray  # (base, peak) nats, against the base that it has; none where not read
    sure: np.ndarray


def polish(
    mixture: Mixture, *, change: bool = True, around: np.ndarray | None = None
) -> list[Certainty]:
    """Make every substitution, exchange and graft that pays, or only those at some places."""
    sizes = [len(template.bases) for template in mixture.templates]
    found = [Certainty(np.zeros((4, size)), np.zeros(size, bool)) for size in sizes]
    due = [_near(mixture, template, around, 1) for template in mixture.templates]
    grafts_left = GRAFTS * (change and around is None)
    for _ in range(ROUNDS):
        changes = _changes(mixture, due)
        losses = changes.losses(mixture)
        for member, certainty in enumerate(found):
            _note(certainty, mixture.templates[member], member, due[member], changes, losses)
        made = changes.make_best(mixture, losses) if change else np.zeros(0)
        reach = 2 * CLEARANCE + 2
        if not len(made) and grafts_left:
            made, reach = graft(mixture, [certainty.sure for certainty in found]), 6 * CLEARANCE
            grafts_left -= 1
        if not len(made):
            break
        for member, template in enumerate(mixture.templates):
            due[member] = _near(mixture, template, made, reach)
            found[member].sure[due[member]] = found[member].losses[:, due[member]] = 0
    return found


def _near(
    mixture: Mixture, template: Template, places: np.ndarray | None, reach: int
) -> np.ndarray:
    peaks = changeable(mixture, template)
    if places is None:
        return peaks
    return peaks[np.abs(template.positions[peaks] - places[:, None]).min(axis=0) < reach]


def _note(
    certainty: Certainty,
    template: Template,
    member: int,
    peaks: np.ndarray,
    changes: Changes,
    losses: np.ndarray,
) -> None:
    certainty.losses[:, peaks], certainty.sure[peaks] = HOPELESS, True
    certainty.losses[template.bases[peaks], peaks] = 0
    trials, sides = np.nonzero(changes.members == member)
    changed, own = changes.starts[trials, sides], losses[trials]
    with_other = own + changes.prices[trials, 1 - sides]
    np.minimum.at(certainty.losses, (changes.blocks[trials, sides, 0], changed), with_other)
    doubted = (own < SHOWN) | (with_other + changes.prices[trials, sides] < SURE)
    certainty.sure[changed[doubted]] = False


def _changes(mixture: Mixture, due: list[np.ndarray]) -> Changes:
    templates, parts = mixture.templates, []
    prices = np.zeros((len(templates), 4, max(len(template.bases) for template in templates)))
    for member, (template, peaks) in enumerate(zip(templates, due, strict=True)):
        evidence = Evidence.for_member(mixture, template.dictionary, member)
        gains, own = evidence.gains_at(template.positions[peaks]), template.bases[peaks]
        each = np.arange(len(peaks))
        hopeful = (gains > gains[own, each] - HOPELESS) & (np.arange(4)[:, None] != own)
        bases, which = np.nonzero(hopeful)
        if len(bases) or (len(peaks) and len(templates) > 1):
            nats = variation.prices(template, editing.was_read(mixture, template))[:, peaks]
            prices[member][:, peaks] = nats - nats[own, each]
        starts = peaks[which]
        parts.append(Changes.of((member, starts, bases[:, None], prices[member, bases, starts])))
    return Changes.joined([*parts, _exchanges(templates, due, prices)])


def _exchanges(templates: list[Template], due: list[np.ndarray], prices: np.ndarray) -> Changes:
    """Two members give each other a base. ``prices`` is (member, base, peak)."""
    found = [np.zeros((6, 0), int)]
    for one, other in combinations(range(len(templates)), 2):
        left, right = side_by_side(templates[one], templates[other], due[one], due[other])
        columns = np.empty((6, len(left)), int)
        columns[0], columns[1], columns[2] = one, left, templates[other].bases[right]
        columns[3], columns[4], columns[5] = other, right, templates[one].bases[left]
        found.append(columns)
    members, peaks, bases = np.hstack(found).reshape(2, 3, -1).transpose(1, 2, 0)
    blocks = bases[..., None].astype(np.uint8)
    return Changes(members, peaks, blocks, prices[members, bases, peaks]).cheaper_than(DEAREST)
