"""Searches the dictionary as a tree for the columns that best fit a signal, each with its warp."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.edits import SURE
from bcs_dask.reconstruct.kernels.grid import MARGIN, NO_SHIFT, STEPS, TICKS
from bcs_dask.reconstruct.kernels.warps import (
    BAND,
    BLOCK,
    POINTS,
    score_columns,
    score_table,
    trace_columns,
)
from bcs_dask.reconstruct.search.branches import SCANNED, Followers, branches_of

# Bases that a template may start from the others, either way. Variable regions differ so much in
# length that the first member found may put the offset out by this much.
REACH = 16
WIDE = 2 * REACH * STEPS
START_PRICE = 2.0  # nats a base, for a template that starts away from the others
DEAREST_START = 14.0
GLANCE, PROMISING = 24 * BLOCK, 256  # on so many peaks, the clades that are scored in full
NEIGHBOURS = 24  # of the best clades, and of the kin of each, that are scanned besides
STRONGEST = 3 * SURE  # nats that a peak may gain in an alignment before it is clipped
CHANNEL_MEAN = 0.2  # of a template's trace in one channel, weighted as the fit weights it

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

    ``target`` is the signal that such a member would have to fit, up to its ``end``.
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
        self._sums, self._squares = sums, mixture.peak_energy()
        self._ticks = int(min((end + MARGIN) * TICKS, sums.shape[1]))
        first = max(int(mixture.window[0]) - REACH, 0)
        last = min(int(mixture.window[1]) + REACH, dictionary.bases.shape[1])
        first = min(first, last - BLOCK)
        self.span = first, first + (last - first) // BLOCK * BLOCK
        self._peaks = np.asarray(dictionary.bases), np.asarray(dictionary.positions)

    def gains_at(self, positions: np.ndarray) -> np.ndarray:
        """(base, place): what a peak would gain there."""
        ticks = np.rint((positions + MARGIN) * TICKS).astype(int)
        match, energy = (v.take(ticks, axis=1, mode="clip") for v in (self._sums, self._squares))
        return (self.fraction * match - self.fraction**2 / 2 * energy) * (ticks < self._ticks)

    @cached_property
    def for_alignment(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first three arguments of ``align_columns``."""
        energy = np.float32(self.fraction**2 / 2) * self._squares
        # Clipped, the gains of a strong read would be level over half a base, and place no peak.
        scale = np.minimum(np.float32(STRONGEST) / (energy + np.float32(1e-9)), 1)
        scale[:, self._ticks :] = 0
        match, energy = scale * (np.float32(self.fraction) * self._sums), scale * energy
        return match, energy, np.clip((match - energy).max(axis=0), -SURE, SURE)

    @cached_property
    def table(self) -> np.ndarray:
        return score_table(self._sums, self._squares, self.fraction, self._ticks)

    @classmethod
    def for_newcomer(cls, mixture: Mixture, dictionary: Dictionary) -> "Evidence":
        """For a member that the fit lacks, half as large as the residual could hide."""
        power = float((mixture.weights * mixture.residual**2).sum())
        fraction = 0.5 * float(np.sqrt(power / mixture.member_energy()))
        target = mixture.residual + np.float32(fraction * CHANNEL_MEAN)
        return cls(mixture, dictionary, fraction, target, mixture.sums_of(target))

    @classmethod
    def for_member(cls, mixture: Mixture, dictionary: Dictionary, member: int) -> "Evidence":
        """For a template in a member's place."""
        fraction, end = float(mixture.fractions[member]), mixture.templates[member].end
        return cls(mixture, dictionary, fraction, *share_of(mixture, [member]), end)

    @classmethod
    def for_room(
        cls, mixture: Mixture, dictionary: Dictionary, group: list[int], fraction: float
    ) -> "Evidence":
        """For a template within a group's share, where a taller peak is no better than its own."""
        target, sums = share_of(mixture, group)
        room = np.minimum(sums, np.float32(fraction) * mixture.peak_energy())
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
        """Score the leaders of the clades: in a vast dictionary the largest, and the best's kin."""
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
        factor = max(self.dictionary.bases.shape[1] // (self.span[1] - self.span[0]), 1)
        most = self.branches.sampled if rough else None
        middle = self._followers(clades[: factor * breadth[0]], self.branches.clusters)
        return self._followers(middle[: factor * breadth[1]], self.branches.columns, most)

    def _followers(self, leaders: Hits, followers: Followers, most: int | None = None) -> Hits:
        columns, which = followers.of(leaders.columns, most)
        return self.warp(columns, leaders.lowest[which])

    def shifts(self, hits: Hits) -> np.ndarray:
        """(hit, block): each warp, in bases."""
        steps = trace_columns(
            self.table, *self._peaks, hits.columns, hits.lowest, BAND, self.span, _OPENING
        )
        return (steps - NO_SHIFT) / STEPS

    def templates(self, hits: Hits) -> list[Template]:
        """The hits as they stand in the dictionary, warped onto the target."""
        blocks = (np.arange(self.dictionary.bases.shape[1]) - self.span[0]) // BLOCK
        by_peak, templates = self.shifts(hits).take(blocks, axis=1, mode="clip"), []
        for column, shifts in zip(hits.columns.tolist(), by_peak, strict=True):
            predicted = self._peaks[1][column]
            rough = Template(
                self.dictionary,
                column,
                self._peaks[0][column],
                np.asarray(self.dictionary.heights[column]),
                predicted,
                predicted + shifts,
                choice_price=float(start_price(shifts[0])),
            )
            templates.append(self.settled(rough.until(self.end)))
        return templates

    def settled(self, template: Template) -> Template:
        """A roughly placed template after two steps towards its best warp."""
        for _ in range(2):
            template = self.mixture.nudged(template, self.fraction, self.target)
        return template


def share_of(mixture: Mixture, members: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The residual with these members put back, and its weighted sums under a peak."""
    target, sums = mixture.residual.copy(), mixture.residual_sums().copy()
    for member in members:
        template, fraction = mixture.templates[member], float(mixture.fractions[member])
        peaks = template.bases, template.positions, fraction * mixture.heights(template)
        shapes.restore_own(sums, mixture.weights, *peaks, mixture.widths)
        shapes.add_scaled(target, fraction, mixture.drawn(template))
    return target, sums
