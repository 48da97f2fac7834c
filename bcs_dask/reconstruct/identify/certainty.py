"""Which of a member's bases the signal settles, and which it leaves open."""

from typing import NamedTuple

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.search.changes import changeable
from bcs_dask.reconstruct.search.editable import HOPELESS
from bcs_dask.reconstruct.search.polishing import single_changes

DOUBT = 1.5  # The signal's nats are divided by this, as the peak model's errors have long tails.
# A base is sure if every other loses by these nats: in the signal alone, and with the prior.
SHOWN, SURE = 2.0, 6.0


class Certainty(NamedTuple):
    """What the signal says of one member's bases."""

    losses: np.ndarray  # (base, peak): nats, against the base that it has. Zero where not read.
    sure: np.ndarray


def certainties(mixture: Mixture) -> list[Certainty]:
    """For each member, from what every substitution and every exchange would lose."""
    changes = single_changes(mixture)
    losses, found = changes.losses(mixture) / DOUBT, []
    for member, template in enumerate(mixture.templates):
        size, peaks = len(template.bases), changeable(mixture, template)
        own = Certainty(np.zeros((4, size)), np.zeros(size, bool))
        own.losses[:, peaks], own.sure[peaks] = HOPELESS, True
        own.losses[template.bases[peaks], peaks] = 0
        trials, sides = np.nonzero(changes.members == member)
        changed = changes.starts[trials, sides]
        with_other = losses[trials] + changes.prices[trials, 1 - sides]
        np.minimum.at(own.losses, (changes.blocks[trials, sides, 0], changed), with_other)
        doubted = (losses[trials] < SHOWN) | (with_other + changes.prices[trials, sides] < SURE)
        own.sure[changed[doubted]] = False
        found.append(own)
    return found
