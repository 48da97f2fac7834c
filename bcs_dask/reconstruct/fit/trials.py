"""The score of a fit, for any choice of members from a pool of templates.

The score is the negative logarithm of the posterior, in nats, so lower is better. It is the sum of

- half the weighted squared residual,
- each member's price for its warp, its start and its bases (see ``Template.price``), and
- each member's price for being there at all.
"""

from collections.abc import Sequence

import numpy as np

from bcs_dask.reconstruct.fit.frame import Frame
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels.least_squares import nonnegative
from bcs_dask.reconstruct.signal.stretch import TINY

MEMBER_PRICE = 30.0  # The best template of a whole dictionary gains about half this from noise.
TWIN_PRICE = 100.0  # At most, for a member so like another that it could fit that one's errors.
SHARED_WARP = 0.6  # The part of a warp's price that is for what a twin in phase has too.
OUTSIDER_PRICE = 100.0  # For one that is none of the known members: about ten errors in those.
LEAST_SHARE = 0.005  # A template with less of the signal is only fitting the errors of the others.


class Trials:
    """Fits subsets of ``pool`` from one table of inner products. A subset is a list of indices."""

    def __init__(self, frame: Frame, pool: Sequence[Template]) -> None:
        table = frame.products(pool)
        self.gram, self.overlap, self.energy = table[1:, 1:].copy(), table[0, 1:], table[0, 0]
        outsiders = [frame.panel is not None and not t.is_from(frame.panel) for t in pool]
        is_free = np.array([not template.is_tied for template in pool])
        self.prices = is_free * (MEMBER_PRICE + OUTSIDER_PRICE * np.array(outsiders))
        self.prices += [template.price for template in pool]
        both_free = np.outer(is_free, is_free)
        likeness = self.gram**2 / np.outer(self.gram.diagonal(), self.gram.diagonal())
        # Two that run in phase have much the same warp, which is to be paid for only once.
        warp_prices = np.array([template.warp_price for template in pool])
        self._rebates = SHARED_WARP * both_free * likeness * warp_prices[:, None]
        # Two of one cluster count as twins even out of phase, as a primer may be a base short.
        clusters = [t.origin.cluster if t.origin else None for t in pool]
        numbers = np.array([clusters.index(cluster) for cluster in clusters])
        self._twins = TWIN_PRICE * both_free * np.where(numbers[:, None] == numbers, 1, likeness)
        if frame.panel is not None:  # A known member is one exact sequence, and so one template.
            columns = np.array(
                [t.origin.column if t.origin and t.is_from(frame.panel) else np.nan for t in pool]
            )
            self._twins[columns[:, None] == columns] = 1 / TINY

    def solve(self, subset: Sequence[int]) -> tuple[float, np.ndarray]:
        """The score of the best non-negative fit with these templates, and their fractions."""
        chosen = np.array(subset, np.int64)
        fractions = nonnegative(self.gram, self.overlap, chosen)
        misfit = (self.energy - fractions @ self.overlap[chosen]) / 2
        # Any trace is expected to have one member.
        prices = self.prices[chosen].sum() - MEMBER_PRICE * bool(len(chosen))
        return float(misfit + prices + self._pairs(chosen, fractions)), fractions

    def score(self, subset: Sequence[int]) -> float:
        """The score alone."""
        return self.solve(subset)[0]

    def gap(self, fractions: np.ndarray) -> float:
        """How far the fractions of the whole pool are from optimal, relative to the signal."""
        slopes = self.gram @ fractions - self.overlap
        return float(np.abs(fractions * slopes).sum() / (self.energy + TINY))

    def _pairs(self, chosen: np.ndarray, fractions: np.ndarray) -> float:
        """Each member pays for the larger one that it is most like. A small pair can hide less."""
        if len(chosen) < 2:
            return 0.0
        order = (-fractions).argsort(kind="stable")
        shares, ranked = fractions[order] / (fractions.sum() + TINY), chosen[order]
        pairs, places = (ranked[:, None], ranked), np.arange(len(chosen))
        is_larger = places < places[:, None]
        twins = self._twins[pairs] * (shares + shares[:, None]) * is_larger
        return twins.max(axis=1).sum() - (self._rebates[pairs] * is_larger).max(axis=1).sum()

    def ranked(self, fixed: list[int], teams: np.ndarray) -> np.ndarray:
        """The teams (team, place) in the order of how well each fits beside the ``fixed`` members.

        It is a quick ranking of thousands, without the price of twins. A team in which a member
        gets next to nothing is left out.
        """
        cross = self.gram[fixed]
        solved = np.linalg.solve(cross[:, fixed], np.c_[cross, self.overlap[fixed]])
        gram = (self.gram - cross.T @ solved[:, :-1])[teams[:, :, None], teams[:, None]]
        overlap = (self.overlap - cross.T @ solved[:, -1])[teams]
        fractions = np.linalg.solve(gram, overlap[..., None])[..., 0]
        scores = (self.prices[teams] - fractions * overlap / 2).sum(axis=1)
        order = scores.argsort(kind="stable")
        return teams[order[fractions.min(axis=1)[order] >= LEAST_SHARE]]
