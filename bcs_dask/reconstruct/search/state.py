"""The best mixture so far, and the one step that accepts a move or leaves it."""

import logging
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template

logger = logging.getLogger(__name__)

MOST_REVISIONS = 3  # Of any move that is repeated while it gains. A fourth hardly ever does.
HOPE = 200.0  # Nats by which new members may lose at first, and win once they have settled.


class Rival(NamedTuple):
    """Other templates that fit nearly as well as some members did."""

    members: tuple[Template, ...]
    instead: tuple[Template, ...]
    loss: float  # By how many nats their score was worse.


class Search:
    """The search for one read's members.

    Parameters
    ----------
    mixture
        The fit to begin with, which may have no member yet.
    reference
        The dictionary to draw members from, beside the known members of the mixture's frame.
    """

    def __init__(self, mixture: Mixture, reference: Dictionary) -> None:
        self.mixture, self.reference, self.panel = mixture, reference, mixture.frame.panel
        self.sources = [reference] if self.panel is None else [self.panel, reference]
        self.rivals: list[Rival] = []
        self.tries: Counter[Hashable] = Counter()  # So that no move repeats a search in vain.

    def offer(self, move: str, candidate: Mixture) -> bool:
        """Take the candidate if its score is better. Returns whether it was taken."""
        assert candidate.frame is self.mixture.frame, "Scores of two frames cannot be compared."
        gain = self.mixture.score - candidate.score
        if gain > 0:
            self.mixture = candidate
            logger.debug("%s gains %.1f nats: %s", move, gain, candidate)
        else:
            logger.debug("%s would lose %.1f nats, and is left.", move, -gain)
        return gain > 0

    def conclude(self, mixture: Mixture) -> None:
        """End with the user's listed sequences, which are not weighed against anything else."""
        self.mixture = mixture
        logger.debug("With their near twins: %s", mixture)

    def reframe(self, what: str, mixture: Mixture) -> None:
        """Go on with the same members in a frame that was fitted anew.

        Their warps follow, as the price of a warp depends on the noise.
        """
        self.mixture = mixture.nudged()
        logger.debug("%s is fitted anew, over bases %.0f to %.0f.", what, *mixture.window)
