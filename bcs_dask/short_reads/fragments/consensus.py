"""A member's own sequence, from the reads that are its."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from bcs_dask.fastq.reads import UNKNOWN
from bcs_dask.short_reads.fragments.pieces import Pieces, Strain
from bcs_dask.short_reads.kernels.pileup import ADDED, DELETED, MARGIN

ITS_OWN = 0.02  # the chance from which a read counts towards a member
OUTVOTED = 0.6  # the share of the reads at a place that change it
LEAST_VOTES = 2.5
# A stretch with this little of a member's usual depth has lost its reads, as the sequence is wrong.
HOLE, DEEP = 0.15, 8.0
# With this share in holes, even once revised, a strain only patches a gap in another's record.
PATCH = 0.6
LIKENESS = 4.0  # nats by which a read's say in a hole falls by e
NEAR_END = 40  # bases in which depth falls anyway
GOES_ON = 0.2  # of the usual depth beyond an end, for the gene to go on there
WORTH_ADDING = 10  # bases at an end
FLANK = 30  # bases beyond the usual gene's ends that a member may have
HOT_SPOT, SURPRISE = 2.0, 1e-4  # a second base this much commoner than errors, and this unlikely


@dataclass
class Pile:
    """Rows are the places of the strain's gene, with a margin at either end."""

    strain: Strain
    votes: np.ndarray  # (place, column)
    errors: np.ndarray  # what errors alone would give of each
    examples: np.ndarray
    tally: np.ndarray

    @classmethod
    def of(cls, pieces: Pieces, strain: Strain, chances: np.ndarray) -> "Pile":
        """``chances`` is, for each fragment, that it is this strain's."""
        weights = chances[pieces.fragment_of[strain.rows]]
        rows = strain.rows[weights > ITS_OWN]
        weights = weights[weights > ITS_OWN] * pieces.piece_counts[rows]
        return cls(strain, *pieces.pile_up(strain, rows, weights))

    @property
    def depth(self) -> np.ndarray:
        return self.votes[:, :ADDED].sum(axis=1)

    def dissenters(self, gap_rate: float) -> np.ndarray:
        """A read for each second base that is too common for an error: another organism's."""
        expected = self.errors.copy()
        expected[:, DELETED:] = gap_rate * self.depth[:, None]
        odd = (self.examples >= 0) & (expected > 0) & (self.votes >= LEAST_VOTES)
        chance = stats.poisson.sf(self.votes[odd] - 1, HOT_SPOT * expected[odd])
        return self.examples[odd][chance < SURPRISE]

    def revised(self, pieces: Pieces, best_nats: np.ndarray) -> Strain | None:
        """The strain as its reads have it, or itself if they agree with it. None for a patch."""
        strain, votes, depth = self.strain, self.votes.copy(), self.depth
        usual = depth @ depth / max(depth.sum(), 1e-9)
        positions = strain.start - MARGIN + np.arange(len(depth))
        coverage = np.interp(positions, np.arange(len(pieces.coverage)), pieces.coverage, 0, 0)
        due = usual * np.minimum(coverage * coverage.sum() / max(coverage @ coverage, 1e-9), 1)
        holes = (due >= DEEP) & (depth < HOLE * due)
        holes[: MARGIN + NEAR_END] = holes[-MARGIN - NEAR_END :] = False
        if holes.any():
            says = np.exp((best_nats[strain.rows] - strain.nats) / LIKENESS).astype(float)
            weights = says * pieces.piece_counts[strain.rows]
            others = pieces.pile_up(strain, strain.rows, weights)[0][holes]
            total = others[:, :ADDED].sum(axis=1, keepdims=True)
            votes[holes] = others * np.where(total > 0.1, DEEP / (total + 1e-9), 0)
        gene, start, changes = _consensus(strain, votes, usual, len(pieces.coverage))
        is_settled = np.array_equal(gene, strain.gene)
        if holes.sum() > PATCH * np.count_nonzero(due >= DEEP) and (is_settled or strain.changes):
            return None
        if is_settled:
            return strain
        return pieces.strain(gene, strain.record, start, strain.changes + changes, strain.share)


def _consensus(
    strain: Strain, votes: np.ndarray, usual: float, length: int
) -> tuple[np.ndarray, int, int]:
    """The sequence, the position of its first base, and the number of changes."""
    depth = votes[:, :ADDED].sum(axis=1)
    needed = np.maximum(OUTVOTED * depth, LEAST_VOTES)
    winners, extra = votes[:, :ADDED].argmax(axis=1), votes[:, ADDED:].argmax(axis=1)
    wins, adds = votes[:, :ADDED].max(axis=1) >= needed, votes[:, ADDED:].max(axis=1) >= needed
    before = np.pad(strain.gene, MARGIN, constant_values=UNKNOWN)
    bases = np.where(wins, winners, before)
    positions = strain.start - MARGIN + np.arange(len(depth))
    goes_on = (
        wins & (depth >= GOES_ON * usual) & (positions > -FLANK) & (positions < length + FLANK)
    )
    left, right = (
        np.cumprod(side).sum() for side in (goes_on[MARGIN - 1 :: -1], goes_on[-MARGIN:])
    )
    left, right = (added if added >= WORTH_ADDING else 0 for added in (left, right))
    kept = ~(wins & (winners == DELETED))
    kept[: MARGIN - left] = kept[len(kept) - MARGIN + right :] = False
    adds[: MARGIN + 1] = adds[-MARGIN:] = False
    both = np.column_stack([extra, bases])[np.column_stack([adds, kept])]
    changes = np.count_nonzero((bases != before) & (before != UNKNOWN)) + np.count_nonzero(adds)
    return both.astype(np.uint8), strain.start - left, int(changes)
