"""How sure a fit is of each member, and of each of its bases."""

from typing import NamedTuple

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.search.changes import changeable
from bcs_dask.reconstruct.search.editable import HOPELESS
from bcs_dask.reconstruct.search.polishing import single_changes
from bcs_dask.reconstruct.search.state import Rival, Search
from bcs_dask.reference.letters import to_letters

DOUBT = 1.5  # The signal's nats are divided by this, as the peak model's errors have long tails.
# And by this between whole fits: two that are equally right differ by as much, through their warps.
RIVAL_DOUBT = 20.0
# A base is sure if every other loses by these nats: in the signal alone, and with the prior.
SHOWN, SURE = 2.0, 6.0
OTHER_ORGANISM = 0.03  # The share of differing bases at which species are commonly parted.


class Certainty(NamedTuple):
    """What the signal says of one member."""

    losses: np.ndarray  # (base, peak): nats, against the base that it has. Zero where not read.
    sure: np.ndarray
    standing: float  # Its chance against the other combinations of members that fit nearly as well.


def certainties(search: Search) -> list[Certainty]:
    """For each member, from what each substitution, exchange and rival combination would lose."""
    mixture = search.mixture
    changes = single_changes(mixture)
    losses, found = changes.losses(mixture) / DOUBT, []
    for member, template in enumerate(mixture.templates):
        size, peaks = len(template.bases), changeable(mixture, template)
        own, sure = np.zeros((4, size)), np.zeros(size, bool)
        own[:, peaks], sure[peaks] = HOPELESS, True
        own[template.bases[peaks], peaks] = 0
        trials, sides = np.nonzero(changes.members == member)
        changed = changes.starts[trials, sides]
        with_other = losses[trials] + changes.prices[trials, 1 - sides]
        np.minimum.at(own, (changes.blocks[trials, sides, 0], changed), with_other)
        doubted = (losses[trials] < SHOWN) | (with_other + changes.prices[trials, sides] < SURE)
        sure[changed[doubted]] = False
        odds = 0.0
        for rival in _rivals_of(mixture, member, search.rivals):
            disputed = _disputed(mixture, member, rival)
            sure[disputed] &= rival.loss / RIVAL_DOUBT >= SHOWN
            # A rival that has nearly the same sequence doubts some bases, but not the member.
            if len(disputed) > OTHER_ORGANISM * len(peaks):
                odds = max(odds, np.exp(-rival.loss / RIVAL_DOUBT))
        found.append(Certainty(own, sure, 1 / (1 + odds)))
    return found


def _rivals_of(mixture: Mixture, member: int, rivals: list[Rival]) -> list[Rival]:
    """Those that lost narrowly to this member and to others that the fit still has."""
    own = mixture.templates[member].origin
    present = {template.origin.cluster for template in mixture.templates if template.origin}
    close = []
    for rival in rivals:
        beaten_by = {template.origin.cluster for template in rival.members if template.origin}
        if own and own.cluster in beaten_by <= present and rival.loss < SURE * RIVAL_DOUBT:
            close.append(rival)
    return close


def _disputed(mixture: Mixture, member: int, rival: Rival) -> np.ndarray:
    """The member's peaks at which even the nearest of a rival's templates is otherwise.

    Its own edits do not count, as the rival was weighed before any template had edits.
    """
    template = mixture.templates[member]
    peaks = changeable(mixture, template)
    peaks = peaks[template.positions[peaks] < min(t.positions[-1] for t in rival.instead)]
    own = to_letters(template.bases[peaks])
    aligned = (align(own, to_letters(t.bases), "infix", iupac=True) for t in rival.instead)
    differing = min(aligned, key=lambda found: found.edits).pairs(b"XID")[0]
    return np.setdiff1d(peaks.take(differing, mode="clip"), template.edited_peaks)
