"""Trial changes of members' bases: what they would gain, and making the best."""

from dataclasses import dataclass

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels.substitutions import ROOM, trial_costs
from bcs_dask.reconstruct.search import editing
from bcs_dask.reference.letters import UNKNOWN

DOUBT = 1.5  # the signal's nats are divided by this, as the peak model's errors have long tails
TOGETHER = 0.6  # bases: peaks that are so near may be taken for each other
CLEARANCE = 5  # bases between changes that are made at once, and so barely touch each other


@dataclass(frozen=True)
class Changes:
    """Each trial puts a block of bases in one member, or in two. A second member of -1 is none."""

    members: np.ndarray  # (trial, 2)
    starts: np.ndarray  # (trial, 2) the first peak of each block
    blocks: np.ndarray  # (trial, 2, base)
    prices: np.ndarray  # (trial, 2) the nats that speak against each beforehand

    @classmethod
    def of(cls, *sides: tuple[int, np.ndarray | int, np.ndarray, np.ndarray]) -> "Changes":
        """From one or two of: a member, starts, blocks and prices."""
        count, length = sides[0][2].shape
        members, starts = np.full((count, 2), -1), np.zeros((count, 2), int)
        blocks, prices = np.zeros((count, 2, length), np.uint8), np.zeros((count, 2))
        for k, side in enumerate(sides):
            members[:, k], starts[:, k], blocks[:, k], prices[:, k] = side
        return cls(members, starts, blocks, prices)

    @classmethod
    def joined(cls, parts: list["Changes"]) -> "Changes":
        return cls(
            *(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        )

    def cheaper_than(self, nats: float) -> "Changes":
        """The trials that less than this speaks against beforehand."""
        cheap = self.prices.sum(axis=1) < nats
        return Changes(*(values[cheap] for values in vars(self).values()))

    def losses(self, mixture: Mixture) -> np.ndarray:
        """In the signal alone, each against the same with no base changed, moving as freely."""
        templates = mixture.templates
        shape = len(templates), max(len(template.bases) for template in templates)
        bases = np.full(shape, UNKNOWN, np.uint8)
        positions, strains, heights = np.zeros((3, *shape), np.float32)
        for member, template in enumerate(templates):
            own = np.s_[member, : len(template.bases)]
            bases[own], positions[own] = template.bases, template.positions
            strains[own] = np.diff(template.positions - template.predicted, prepend=0)
            heights[own] = mixture.fractions[member] * mixture.heights(template)
        places = np.stack([self.members, self.starts], axis=2)
        keys = ((self.members + 1) * shape[1] + self.starts) @ [bases.size + shape[1], 1]
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        peaks = self.starts[first, :, None] + np.arange(self.blocks.shape[2])
        costs = trial_costs(
            mixture.residual,
            mixture.weights,
            mixture.widths,
            (bases, positions, strains, heights, mixture.fractions * mixture.relief),
            (templates[0].dictionary.model.padded_terms, templates[0].dictionary.model.window_ends),
            np.concatenate([places, places[first]]),
            np.concatenate([self.blocks, bases[self.members[first, :, None], peaks]]),
        )
        return (costs[: len(keys)] - costs[len(keys) :][which]) / DOUBT

    def make_best(self, mixture: Mixture, losses: np.ndarray) -> np.ndarray:
        """Make those that pay and are clear of each other. Returns where they start."""
        totals, length = losses + self.prices.sum(axis=1), self.blocks.shape[2]
        bases, made = [template.bases.copy() for template in mixture.templates], np.zeros(0)
        for trial in np.argsort(totals, kind="stable")[: np.count_nonzero(totals < 0)].tolist():
            place = mixture.templates[self.members[trial, 0]].positions[self.starts[trial, 0]]
            if not (np.abs(made - place) < length + CLEARANCE).any():
                made = np.append(made, place)
                for k in np.flatnonzero(self.members[trial] >= 0):
                    block = slice(self.starts[trial, k], self.starts[trial, k] + length)
                    bases[self.members[trial, k]][block] = self.blocks[trial, k]
        if len(made):
            pairs = zip(mixture.templates, bases, strict=True)
            mixture.adopt([editing.rewritten(template, own) for template, own in pairs])
            mixture.nudge_all()
            mixture.nudge_all()
        return made


def changeable(mixture: Mixture, template: Template) -> np.ndarray:
    """The peaks that were read, and have a base and a context."""
    read = editing.was_read(mixture, template)
    peaks = np.arange(max(read.start, ROOM[0]), min(read.stop, len(template.bases) - ROOM[1]))
    return peaks[template.bases[peaks] < UNKNOWN]


def side_by_side(
    one: Template, other: Template, peaks: np.ndarray, its_peaks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of these peaks that lie together and have different bases."""
    if not len(its_peaks):
        return its_peaks, its_peaks
    nearest = np.interp(one.positions[peaks], other.positions[its_peaks], np.arange(len(its_peaks)))
    beside = its_peaks[np.rint(nearest).astype(int)]
    close = np.abs(one.positions[peaks] - other.positions[beside]) < TOGETHER
    close &= one.bases[peaks] != other.bases[beside]
    return peaks[close], beside[close]
