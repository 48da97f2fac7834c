"""The moves that change members' bases against the whole fit.

Who owns a base shows in its peak's height and place, in the peaks after it, and in whose relatives
have it. So a base is changed in one member, or exchanged between two. A whole variable loop is also
tried as each relative has it, where single changes get stuck.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels.copying import promising_loops
from bcs_dask.reconstruct.kernels.grid import ticks_of
from bcs_dask.reconstruct.kernels.substitutions import AFTER
from bcs_dask.reconstruct.search.changes import Changes, changeable
from bcs_dask.reconstruct.search.state import Search
from bcs_dask.reference.letters import UNKNOWN

MOST_ROUNDS = (
    6  # Each round makes changes far apart only, and few loops have more changes than this.
)
HOPELESS = 12.0  # Nats that a change loses at a glance, from which it is not tried in full.
TOGETHER = 0.6  # Bases. Two members' peaks that are so near may be taken for each other.
UNLIKE = 2.0  # Members whose fractions differ by this factor do not take each other's peaks.
LOOP = 28  # Bases: both sides of a variable hairpin, whose changes go together.


def polish(search: Search) -> None:
    """Try single bases, and exchanges of a base between two members."""
    around = None
    for _ in range(MOST_ROUNDS):
        candidate, around = polished(search.mixture, around)
        if not (len(around) and search.offer("Other bases", candidate)):
            break


def graft(search: Search) -> bool:
    """Try the variable loops of each member's relatives. Returns whether any has been taken."""
    members = [Editable(search.mixture, member) for member in search.mixture.members]
    loops = [member.loops() for member in members if member.template.origin]
    if not loops:
        return False
    candidate, made = Changes.joined(loops).best_made(search.mixture)
    return bool(len(made)) and search.offer("A relative's loop", candidate)


def polished(
    mixture: Mixture, around: np.ndarray | None, members: Sequence[int] | None = None
) -> tuple[Mixture, np.ndarray]:
    """The mixture after one round of ``single_changes``, and the places that have changed."""
    return single_changes(mixture, around, members).best_made(mixture)


def single_changes(
    mixture: Mixture, around: np.ndarray | None = None, members: Sequence[int] | None = None
) -> Changes:
    """The substitutions and exchanges that are not hopeless.

    They lie ``around`` some places or anywhere, in some ``members`` or in any.
    """
    each = [Editable(mixture, member, around) for member in members or mixture.members]
    pairs = (pair for pair in combinations(each, 2) if _may_be_confused(*pair))
    exchanges = [one.exchanges(other) for one, other in pairs]
    return Changes.joined([own.substitutions() for own in each] + exchanges)


def _may_be_confused(one: "Editable", other: "Editable") -> bool:
    smaller, larger = sorted(one.mixture.fractions[[one.member, other.member]])
    return bool(len(one.peaks) and len(other.peaks) and larger < UNLIKE * smaller)


class Editable:
    """The changes that are open to one member, at its peaks near some places or anywhere."""

    def __init__(self, mixture: Mixture, member: int, around: np.ndarray | None = None) -> None:
        self.mixture, self.member, self.template = mixture, member, mixture.templates[member]
        self.peaks = changeable(mixture, self.template)
        if around is not None:
            away = np.abs(self.template.positions[self.peaks] - around[:, None]).min(axis=0)
            self.peaks = self.peaks[away <= AFTER]

    def substitutions(self) -> Changes:
        """Of one base for another."""
        bases, which = np.nonzero(self._gains[:, self.peaks] > -HOPELESS)
        is_other = bases != self.template.bases[self.peaks[which]]
        return Changes.of(self._side(self.peaks[which[is_other]], bases[is_other, None]))

    def exchanges(self, other: "Editable") -> Changes:
        """Of a base with the other member's, where their peaks lie together."""
        places, its = self.template.positions[self.peaks], other.template.positions[other.peaks]
        nearest = np.rint(np.interp(places, its, np.arange(len(its)))).astype(int)
        close = np.abs(places - its[nearest]) < TOGETHER
        close &= self.template.bases[self.peaks] != other.template.bases[other.peaks[nearest]]
        ours, theirs = self.peaks[close], other.peaks[nearest[close]]
        given, taken = self.template.bases[ours], other.template.bases[theirs]
        # Each would pay alone for a peak that the other gives it.
        energy = self.mixture.frame.peak_energy[:, ticks_of(self.template.positions[ours])]
        shared = self.mixture.fractions[[self.member, other.member]].prod()
        each = np.arange(len(ours))
        gains = self._gains[taken, ours] + other._gains[given, theirs]
        tried = gains + shared * (energy[given, each] + energy[taken, each]) > -HOPELESS
        changes = Changes.of(
            self._side(ours[tried], taken[tried, None]), other._side(theirs[tried], given[tried, None])
        )
        return changes[changes.prices.sum(axis=1) < HOPELESS]

    def loops(self) -> Changes:
        """Of a block of bases for one that a relative has there."""
        # Blocks overlap by three quarters, so that most of any loop lies within one.
        starts = self.peaks[: 1 - LOOP][self.peaks[LOOP - 1 :] - self.peaks[: 1 - LOOP] < LOOP]
        starts = starts[:: LOOP // 4].copy()
        gains = np.ascontiguousarray(self._gains.T, np.float32)
        donors = self.template.prior().donors
        found = promising_loops(donors, self.template.bases, gains, starts, LOOP, -HOPELESS)
        starts, blocks = (part[found[1].max(axis=1, initial=0) < UNKNOWN] for part in found)
        changes = Changes.of(self._side(starts, blocks))
        at_a_glance = gains[starts[:, None] + np.arange(LOOP), blocks].sum(axis=1)
        return changes[at_a_glance - changes.prices[:, 0] > -HOPELESS]

    def _side(
        self, starts: np.ndarray, blocks: np.ndarray
    ) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        if self.template.origin is None or not len(starts):
            return self.member, starts, blocks, np.zeros(len(starts))
        return self.member, starts, blocks, self.template.changing.prices(starts, blocks)

    @cached_property
    def _gains(self) -> np.ndarray:
        """(base, peak): what each base gains over the present one, if nothing else were to move."""
        mixture, ticks = self.mixture, ticks_of(self.template.positions)
        fraction, bases = mixture.fractions[self.member], self.template.bases
        tables = mixture.share_of([self.member])[1], mixture.frame.peak_energy
        match, energy = (table.take(ticks, axis=1, mode="clip") for table in tables)
        gains = fraction * match - fraction**2 / 2 * energy
        return gains - gains[bases % UNKNOWN, np.arange(len(bases))]
