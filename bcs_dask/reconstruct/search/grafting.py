"""Changes a whole variable loop at once, where members differ from their references in a cluster.

Single changes get stuck there, as each base sets its neighbours' peaks. A member's loop is mostly
one that some relative has, even if no relative has the whole member.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels.substitutions import ROOM
from bcs_dask.reconstruct.search import editing, variation
from bcs_dask.reconstruct.search.changes import Changes, changeable, side_by_side
from bcs_dask.reference.letters import UNKNOWN

LOOP = 20  # bases
FLANK, SAME_FLANKS = 9, 14  # bases on either side, and how many of both a relative must share
SLIDE = 20  # bases by which the loop may lie elsewhere in a relative
CROWDED = 2  # edits
UNLIKE = 2.0  # members whose fractions differ by this factor take no run of each other's peaks
MOST_LOOPS = 24  # that are tried in one place
DEAREST = 20.0  # nats against a graft beforehand. Those that pay have under half as many.
BORROWED = 0.3  # the chance that a member has a relative's loop, and not its reference's
MUTATION = 4.5  # nats for each base at which it then differs from that

_ONE_BASE = np.eye(UNKNOWN + 1, UNKNOWN)


class Loop:
    """A block of one member's peaks, and what its relatives have there."""

    def __init__(self, template: Template, prices: np.ndarray, member: int, start: int) -> None:
        self.member, self.start, self.peaks = member, start, np.arange(start, start + LOOP)
        self.own = template.bases[self.peaks]
        self._prices = prices
        self.seen, counts = _loops_of_relatives(template, start)
        self._borrowed = np.log(BORROWED * counts / counts.sum()) - MUTATION * LOOP
        self._spelt = _spelt_out(self.seen).T

    def side(self, blocks: np.ndarray) -> tuple[int, int, np.ndarray, np.ndarray]:
        """These blocks as one side of a change."""
        every = np.vstack([blocks, self.own])
        borrowed = np.exp(self._borrowed + MUTATION * (_spelt_out(every) @ self._spelt))
        mutated = np.exp(-self._prices[np.minimum(every, 3), self.peaks].sum(axis=1, dtype=float))
        prices = -np.log(mutated + borrowed.sum(axis=1))
        return self.member, self.start, blocks, prices[:-1] - prices[-1]


def _spelt_out(blocks: np.ndarray) -> np.ndarray:
    """Ones and zeros, so that the product of two blocks counts the bases that they share."""
    return _ONE_BASE.take(blocks, axis=0).reshape(len(blocks), 4 * LOOP)


def graft(mixture: Mixture, sure: list[np.ndarray]) -> np.ndarray:
    """Make the changes that pay. Returns where."""
    if len(mixture.templates) < 2:
        return np.zeros(0)

    @lru_cache
    def loop(member: int, start: int) -> Loop:
        template = mixture.templates[member]
        prices = variation.prices(template, editing.was_read(mixture, template))
        return Loop(template, prices, member, start)

    parts, free = [], [changeable(mixture, template) for template in mixture.templates]
    for member, template in enumerate(mixture.templates):
        for start in _crowded(template, free[member], sure[member]):
            own = loop(member, start)
            blocks = own.seen[(own.seen != own.own).any(axis=1)][:MOST_LOOPS]
            parts.append(Changes.of(own.side(blocks)))
            for other, its in enumerate(mixture.templates):
                smaller, larger = sorted((mixture.fractions[member], mixture.fractions[other]))
                if other == member or larger >= UNLIKE * smaller:
                    continue
                first = int(np.abs(its.positions - template.positions[start]).argmin())
                if _has_room(free[other], first):
                    peaks = side_by_side(template, its, own.peaks, np.arange(first, first + LOOP))
                    left, right = peaks[0] - start, peaks[1] - first
                    theirs = its.bases[first : first + LOOP]
                    ours, taken = _exchanges(own.own, theirs, left, right, blocks)
                    if len(ours):
                        parts.append(Changes.of(own.side(ours), loop(other, first).side(taken)))
    if not parts:
        return np.zeros(0)
    changes = Changes.joined(parts).cheaper_than(DEAREST)
    return changes.make_best(mixture, changes.losses(mixture))


def _has_room(free: np.ndarray, start: int) -> bool:
    return np.count_nonzero((start <= free) & (free < start + LOOP)) == LOOP


def _crowded(template: Template, free: np.ndarray, sure: np.ndarray) -> Iterator[int]:
    """The starts of the blocks that have several edits, not all of them sure."""
    edited = np.unique(template.edited_peaks)
    while len(edited):
        near = edited[edited < edited[0] + LOOP - 4]
        start, edited = int(near[0] + near[-1] - LOOP + 1) // 2, edited[len(near) :]
        if len(near) >= CROWDED and _has_room(free, start) and not sure[start : start + LOOP].all():
            yield start


def _exchanges(
    own: np.ndarray, theirs: np.ndarray, left: np.ndarray, right: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Both members' blocks, if the other takes what each of these gives up, or a run changes hands.

    ``left`` and ``right`` are the places at which their peaks lie together.
    """
    sites = np.arange(len(left))
    first, last = np.nonzero(sites[:, None] < sites)
    runs = (first[:, None] <= sites) & (sites <= last[:, None])
    ours = np.vstack([blocks, np.tile(own, (len(runs), 1))])
    ours[len(blocks) :, left] = np.where(runs, theirs[right], own[left])
    swapped = ours[:, left] == theirs[right]
    taken = np.tile(theirs, (len(ours), 1))
    taken[:, right] = np.where(swapped, own[left], theirs[right])
    return ours[swapped.any(axis=1)], taken[swapped.any(axis=1)]


def _loops_of_relatives(template: Template, start: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct ones between the same flanks, commonest first, and their counts."""
    dictionary, length = template.dictionary, LOOP + 2 * FLANK
    own = template.bases[start - FLANK : start + LOOP + FLANK]
    place = template.column_peaks[start - min(ROOM) : start + LOOP].max() - LOOP - FLANK
    first = int(np.clip(place - SLIDE, 0, dictionary.bases.shape[1] - length - 2 * SLIDE))
    relatives = branches_of(dictionary).family(template.column)
    windows = sliding_window_view(
        dictionary.bases[relatives, first : first + length + 2 * SLIDE], length, 1
    )
    flanks = np.r_[:FLANK, LOOP + FLANK : length]
    same = (windows[..., flanks] == own[flanks]).sum(axis=2, dtype=np.uint8)
    loops = windows[np.arange(len(windows)), same.argmax(axis=1), FLANK:-FLANK]
    loops = loops[(same.max(axis=1) >= SAME_FLANKS) & (loops < UNKNOWN).all(axis=1)]
    _, first_seen, counts = np.unique(loops @ 4 ** np.arange(LOOP), True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return loops[first_seen[order]], counts[order]
