"""Searches the dictionary as a tree for the columns that best fit a signal, each with its warp."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.branches import SCANNED, SHORT, Followers, branches_of
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Origin, Template
from bcs_dask.reconstruct.kernels.edits import SURE
from bcs_dask.reconstruct.kernels.grid import MARGIN, NO_SHIFT, STEPS, TICKS, ticks_of
from bcs_dask.reconstruct.kernels.warps import (
    BAND,
    BLOCK,
    POINTS,
    score_columns,
    score_table,
    trace_columns,
)
from bcs_dask.reconstruct.signal.stretch import TINY

# Bases that a template may start from the others, either way. Variable regions differ so much in
# length that the first member found may put the offset out by this much.
REACH = 16
WIDE = 2 * REACH * STEPS  # steps: the whole reach, on both sides
START_PRICE = 2.0  # Nats a base, for a template that starts away from the others,
DEAREST_START = 14.0  # and at most, as one long indel is no rarer than two short ones.
GLANCE = 24 * BLOCK  # Peaks: enough to tell which clades are worth scoring in full,
PROMISING = 256  # and how many those are.
NEIGHBOURS = (
    24  # In a vast dictionary: the best clades whose kin are scanned too, and how many kin.
)
STRONGEST = 3 * SURE  # Nats that a peak may gain in an alignment before it is clipped.
CHANNEL_MEAN = 0.2  # Of a template's trace in one channel, weighted as the fit weights it.

Span = tuple[int, int]  # a first peak, and the one past the last


def start_price(shift: np.ndarray | float) -> np.ndarray:
    """What it costs a template to start so many bases from the others."""
    return np.minimum(START_PRICE * np.abs(shift), DEAREST_START)


_OPENING = (-POINTS * start_price(np.arange(-NO_SHIFT, NO_SHIFT) / STEPS)).astype(np.int16)


@dataclass(frozen=True)
class Hits:
    """Columns with their scores in nats, best first, and where a narrow band holds each warp."""

    columns: np.ndarray
    scores: np.ndarray
    lowest: np.ndarray

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, which: np.ndarray | slice) -> "Hits":
        return Hits(self.columns[which], self.scores[which], self.lowest[which])

    def __add__(self, other: "Hits") -> "Hits":
        joined = (np.append(mine, vars(other)[name]) for name, mine in vars(self).items())
        return Hits(*joined).ranked()

    def ranked(self) -> "Hits":
        return self[(-self.scores).argsort(kind="stable")]

    def best_of_each(self, group_of_column: np.ndarray) -> "Hits":
        return self[np.sort(np.unique(group_of_column[self.columns], return_index=True)[1])]


class Evidence:
    """What a peak would gain at each tick, for a member of one fraction, and searches on that.

    Parameters
    ----------
    mixture, dictionary
        The fit, and the columns to search.
    fraction
        The size of the member that is sought.
    target, sums
        The signal that it would have to fit, and the weighted sums of that under a peak.
    end
        Where its product ends.
    """

    def __init__(
        self,
        mixture: Mixture,
        dictionary: Dictionary,
        fraction: float,
        target: np.ndarray,
        sums: np.ndarray,
        end: float = np.inf,
    ) -> None:
        self.mixture, self.dictionary = mixture, dictionary
        self.branches = branches_of(dictionary)
        self.fraction, self.target, self.end = fraction, target, end
        self._sums, self._squares = sums, mixture.frame.peak_energy
        self._ticks = int(min((end + MARGIN) * TICKS, sums.shape[1]))
        first = max(int(mixture.window[0]) - REACH, 0)
        last = min(int(mixture.window[1]) + REACH, dictionary.bases.shape[1])
        # A template has no use for peaks that lie past the grid.
        self.length = min(int(mixture.frame.layout.axis[-1]), dictionary.bases.shape[1])
        last = min(last, self.length)
        first = min(first, last - BLOCK)
        self.span = first, first + (last - first) // BLOCK * BLOCK
        self._peaks = np.asarray(dictionary.bases), np.asarray(dictionary.positions)

    def gains_at(self, positions: np.ndarray) -> np.ndarray:
        """(base, place): what a peak would gain there."""
        ticks = ticks_of(positions)
        match, energy = (v.take(ticks, axis=1, mode="clip") for v in (self._sums, self._squares))
        return (self.fraction * match - self.fraction**2 / 2 * energy) * (ticks < self._ticks)

    @cached_property
    def for_alignment(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first three arguments of ``align_columns``."""
        energy = np.float32(self.fraction**2 / 2) * self._squares
        # Clipped, the gains of a strong read would be level over half a base, and place no peak.
        scale = np.minimum(np.float32(STRONGEST) / (energy + np.float32(TINY)), 1)
        scale[:, self._ticks :] = 0
        match, energy = scale * (np.float32(self.fraction) * self._sums), scale * energy
        return match, energy, np.clip((match - energy).max(axis=0), -SURE, SURE)

    @cached_property
    def table(self) -> np.ndarray:
        """The first argument of ``score_columns``."""
        return score_table(self._sums, self._squares, self.fraction, self._ticks)

    @classmethod
    def for_newcomer(cls, mixture: Mixture, dictionary: Dictionary) -> "Evidence":
        """For a member that the fit lacks, half as large as the residual could hide."""
        power = float((mixture.frame.weights * mixture.residual**2).sum())
        fraction = float(np.sqrt(power / mixture.frame.member_energy)) / 2
        target = mixture.residual + np.float32(fraction * CHANNEL_MEAN)
        return cls(mixture, dictionary, fraction, target, mixture.frame.under_peaks(target))

    @classmethod
    def for_member(cls, mixture: Mixture, dictionary: Dictionary, member: int) -> "Evidence":
        """For a template in a member's place."""
        fraction, end = float(mixture.fractions[member]), mixture.templates[member].end
        return cls(mixture, dictionary, fraction, *mixture.share_of([member]), end)

    @classmethod
    def for_room(
        cls, mixture: Mixture, dictionary: Dictionary, group: list[int], fraction: float
    ) -> "Evidence":
        """For a template within a group's share, where a taller peak is no better than its own."""
        target, sums = mixture.share_of(group)
        room = np.minimum(sums, np.float32(fraction) * mixture.frame.peak_energy)
        return cls(mixture, dictionary, fraction, target, room)

    def warp(
        self, columns: np.ndarray, lowest: np.ndarray, band: int = BAND, span: Span | None = None
    ) -> Hits:
        """Score columns, each within a band from its ``lowest`` shift."""
        search = columns, lowest, band, span or self.span, _OPENING
        ends = score_columns(self.table, *self._peaks, *search)
        lanes = ends.argmax(axis=1)
        centred = np.minimum(np.maximum(lowest + lanes - BAND // 2, 0), len(_OPENING) - BAND)
        return Hits(columns, ends[np.arange(len(ends)), lanes] / POINTS, centred).ranked()

    def anywhere(self, columns: np.ndarray, span: Span | None = None) -> Hits:
        """Score columns whose start is not known."""
        return self.warp(columns, np.full(len(columns), NO_SHIFT - WIDE // 2), WIDE, span)

    def clades(self, rough: bool) -> Hits:
        """Score the clades' leaders. Of a vast dictionary only the largest, and the best's kin.

        A ``rough`` search takes fewer of those.
        """
        leaders = self.branches.outline if rough else self.branches.clades[:SCANNED]
        half = self.span[0], min(self.span[0] + GLANCE, self.span[1])
        if half != self.span and len(leaders) > PROMISING:
            promising = self.anywhere(leaders, half)[:PROMISING]
            hits = self.warp(promising.columns, promising.lowest)
        else:
            hits = self.anywhere(leaders)
        if not self.branches.is_vast:
            return hits
        count = NEIGHBOURS // (1 + rough)
        kin = [self.branches.kin(column)[:count] for column in hits.columns[:count]]
        return hits + self.anywhere(np.setdiff1d(np.concatenate(kin), hits.columns))

    def descend(self, clades: Hits, breadth: tuple[int, int], rough: bool) -> Hits:
        """Score the columns of the best clusters in the best clades, so many of each.

        A short read tells clades apart less well, and costs less, so it keeps more of them.
        """
        factor = max(2 * SHORT // (self.span[1] - self.span[0]), 1)
        most = self.branches.sampled if rough else None
        middle = self._followers(clades[: factor * breadth[0]], self.branches.clusters)
        return self._followers(middle[: factor * breadth[1]], self.branches.columns, most)

    def _followers(self, leaders: Hits, followers: Followers, most: int | None = None) -> Hits:
        columns, which = followers.of(leaders.columns, most)
        return self.warp(columns, leaders.lowest[which])

    def shifts(self, hits: Hits) -> np.ndarray:
        """(hit, block): each warp, in bases."""
        search = hits.columns, hits.lowest, BAND, self.span, _OPENING
        steps = trace_columns(self.table, *self._peaks, *search)
        return (steps - NO_SHIFT) / STEPS

    def templates(self, hits: Hits) -> list[Template]:
        """The hits as they stand in the dictionary, warped onto the target."""
        blocks = (np.arange(self.length) - self.span[0]) // BLOCK
        by_peak = self.shifts(hits).take(blocks, axis=1, mode="clip")
        return list(map(self._template, hits.columns.tolist(), by_peak))

    def continued(self, template: Template, place: float) -> Template:
        """A template that was fitted up to ``place``, going on with its reference's bases."""
        assert template.origin is not None
        known, origin = int(np.searchsorted(template.positions, place)), template.origin
        later = np.arange(origin.peaks[:known].max() + 1, self.length)
        origin = replace(origin, peaks=np.append(origin.peaks[:known], later))
        bases = np.append(template.bases[:known], origin.bases[known:])
        longer = replace(template.with_bases(bases), origin=origin)
        shifts = template.positions[:known] - longer.predicted[:known]
        # Its last fitted blocks are traced again, which ties the new warp to the old.
        first = max(known - 4 * BLOCK, 0)
        span = first, max(min(self.span[1], len(bases)), first)
        lowest = np.clip(round(shifts[-1] * STEPS) + NO_SHIFT - BAND // 2, 0, len(_OPENING) - BAND)
        alone = bases[None], longer.predicted[None], np.zeros(1, np.int64), np.array([lowest])
        traced = (trace_columns(self.table, *alone, BAND, span, _OPENING)[0] - NO_SHIFT) / STEPS
        blocks = (np.arange(known, len(bases)) - first) // BLOCK
        shifts = np.append(shifts, np.append(shifts[-1], traced).take(blocks + 1, mode="clip"))
        return self.nudged(self.nudged(replace(longer, positions=longer.predicted + shifts)))

    def _template(self, column: int, shifts: np.ndarray) -> Template:
        bases, predicted = (values[column, : self.length] for values in self._peaks)
        heights = np.asarray(self.dictionary.heights[column])[: self.length]
        origin = Origin(self.dictionary, column, np.arange(self.length))
        peaks = bases, heights, predicted, predicted + shifts
        rough = Template(self.dictionary.model, *peaks, origin, float(start_price(shifts[0])))
        return self.nudged(self.nudged(rough.until(self.end)))

    def nudged(self, template: Template) -> Template:
        """A template after a step towards the warp with which it best fits the target."""
        return self.mixture.frame.nudged(template, self.fraction, self.target)
