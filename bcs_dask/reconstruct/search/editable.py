"""The changes of bases that are open to one member, less those that are hopeless at a glance."""

from functools import cached_property

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels.copying import promising_loops
from bcs_dask.reconstruct.kernels.grid import ticks_of
from bcs_dask.reconstruct.kernels.substitutions import AFTER
from bcs_dask.reconstruct.search.changes import Changes, changeable
from bcs_dask.reference.letters import UNKNOWN

HOPELESS = 12.0  # Nats that a change loses at a glance, from which it is not tried in full.
TOGETHER = 0.6  # Bases. Two members' peaks that are so near may be taken for each other.
UNLIKE = 2.0  # Members whose fractions differ by this factor do not take each other's peaks.
LOOP = 28  # Bases: both sides of a variable hairpin, whose changes go together.


class Editable:
    """One member of a mixture, at its peaks ``around`` some places or anywhere."""

    def __init__(self, mixture: Mixture, member: int, around: np.ndarray | None = None) -> None:
        self.mixture, self.member, self.template = mixture, member, mixture.templates[member]
        self.peaks = changeable(mixture, self.template)
        if around is not None:
            away = np.abs(self.template.positions[self.peaks] - around[:, None]).min(axis=0)
            self.peaks = self.peaks[away <= AFTER]

    def may_be_taken_for(self, other: "Editable") -> bool:
        """Whether the two are near enough in size that a peak of one could be the other's."""
        smaller, larger = sorted(self.mixture.fractions[[self.member, other.member]])
        return bool(len(self.peaks) and len(other.peaks) and larger < UNLIKE * smaller)

    def substitutions(self) -> Changes:
        """Of one base for another."""
        bases, which = np.nonzero(self._gains[:, self.peaks] > -HOPELESS)
        is_other = bases != self.template.bases[self.peaks[which]]
        return Changes.of(self._side(self.peaks[which[is_other]], bases[is_other, None]))

    def exchanges(self, other: "Editable") -> Changes:
        """Of a base for the other member's, where their peaks lie together."""
        ours, theirs, gains = self._beside(other)
        ours, theirs = ours[gains > -HOPELESS], theirs[gains > -HOPELESS]
        given, taken = self.template.bases[ours, None], other.template.bases[theirs, None]
        changes = Changes.of(self._side(ours, taken), other._side(theirs, given))
        return changes[changes.prices.sum(axis=1) < HOPELESS]

    def loops(self) -> Changes:
        """Of a block of bases for one that a relative has there."""
        starts, blocks, gains = self._promising(self._gains, self._starts)
        changes = Changes.of(self._side(starts, blocks))
        return changes[gains - changes.prices[:, 0] > -HOPELESS]

    def exchanged_loops(self, other: "Editable") -> Changes:
        """The same around its edits, with the other member taking the bases that it gives up."""
        ours, theirs, exchanged = self._beside(other)
        gains, beside = self._gains.copy(), np.full(len(self.template.bases), -1)
        gains[other.template.bases[theirs], ours], beside[ours] = exchanged, theirs
        within = self.template.edited_peaks - self._starts[:, None]
        starts = self._starts[((within >= 0) & (within < LOOP)).any(axis=1)]
        starts, blocks, gains = self._promising(gains, starts)
        its_starts = np.searchsorted(
            other.template.positions, self.template.positions[starts] - 1 / 2
        )
        its_starts = its_starts.clip(max=other.peaks[-1] + 1 - LOOP).clip(min=other.peaks[0])
        its_blocks = other.template.bases.take(its_starts[:, None] + np.arange(LOOP), mode="clip")
        peaks = starts[:, None] + np.arange(LOOP)
        places = beside[peaks] - its_starts[:, None]
        is_given = (other.template.bases[beside[peaks]] == blocks) & (places >= 0) & (places < LOOP)
        trials = np.nonzero(is_given)[0]
        its_blocks[trials, places[is_given]] = self.template.bases[peaks[is_given]]
        kept = np.unique(trials) if len(other._starts) else trials[:0]
        ours_side = self._side(starts[kept], blocks[kept])
        changes = Changes.of(ours_side, other._side(its_starts[kept], its_blocks[kept]))
        return changes[gains[kept] - changes.prices.sum(axis=1) > -HOPELESS]

    def _promising(
        self, gains: np.ndarray, starts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The starts, bases and summed gains of the relatives' blocks that are not hopeless."""
        gains, changing = np.ascontiguousarray(gains.T, np.float32), self.template.changing
        found = promising_loops(
            changing.donors, self.template.bases, gains, starts, LOOP, -HOPELESS
        )
        starts, blocks = (part[found[1].max(axis=1, initial=0) < UNKNOWN] for part in found)
        return starts, blocks, gains[starts[:, None] + np.arange(LOOP), blocks].sum(axis=1)

    def _beside(self, other: "Editable") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pairs of peaks that lie together with different bases, and what exchanging gains."""
        places, its = self.template.positions[self.peaks], other.template.positions[other.peaks]
        nearest = np.rint(np.interp(places, its, np.arange(len(its)))).astype(int)
        given, taken = self.template.bases[self.peaks], other.template.bases[other.peaks[nearest]]
        close = (np.abs(places - its[nearest]) < TOGETHER) & (given != taken)
        ours, theirs = self.peaks[close], other.peaks[nearest[close]]
        given, taken, ticks = given[close], taken[close], ticks_of(places[close])
        # Alone, each would be charged for a peak that the other now draws. Half as much again is
        # given back, as a glance at tall peaks errs by that much.
        energy = self.mixture.frame.peak_energy
        shared = self.mixture.fractions[[self.member, other.member]].prod()
        relief = 3 / 2 * shared * (energy[given, ticks] + energy[taken, ticks])
        return ours, theirs, self._gains[taken, ours] + other._gains[given, theirs] + relief

    def _side(
        self, starts: np.ndarray, blocks: np.ndarray
    ) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        if self.template.origin is None or not len(starts):
            return self.member, starts, blocks, np.zeros(len(starts))
        return self.member, starts, blocks, self.template.changing.prices(starts, blocks)

    @cached_property
    def _starts(self) -> np.ndarray:
        """Of blocks that overlap by three quarters, so that most of any loop lies within one."""
        firsts, lasts = self.peaks[: 1 - LOOP], self.peaks[LOOP - 1 :]
        return firsts[lasts - firsts < LOOP][:: LOOP // 4].copy()

    @cached_property
    def _gains(self) -> np.ndarray:
        """(base, peak): what each base gains over the present one, if nothing else were to move."""
        mixture, ticks = self.mixture, ticks_of(self.template.positions)
        fraction, bases = mixture.fractions[self.member], self.template.bases
        tables = mixture.share_of([self.member])[1], mixture.frame.peak_energy
        match, energy = (table.take(ticks, axis=1, mode="clip") for table in tables)
        gains = fraction * match - fraction**2 / 2 * energy
        return gains - gains[bases % UNKNOWN, np.arange(len(bases))]
