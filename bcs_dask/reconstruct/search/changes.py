"""Trial changes of members' bases: what each would do to the score, and making the best."""

from dataclasses import dataclass

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels.substitutions import BEFORE, ROOM, trial_costs
from bcs_dask.reference.letters import UNKNOWN

NO_MEMBER = -1


@dataclass(frozen=True)
class Changes:
    """Each trial puts a block of bases into one member, or one into each of two."""

    members: np.ndarray  # (trial, side). The second may be ``NO_MEMBER``.
    starts: np.ndarray  # (trial, side): the first peak of each block.
    blocks: np.ndarray  # (trial, side, base)
    prices: np.ndarray  # (trial, side): what each adds to its member's price.

    @classmethod
    def of(cls, *sides: tuple[int, np.ndarray, np.ndarray, np.ndarray]) -> "Changes":
        """From one or two of: a member, starts, blocks and prices."""
        count, length = sides[0][2].shape
        members, starts = np.full((count, 2), NO_MEMBER), np.zeros((count, 2), int)
        blocks, prices = np.zeros((count, 2, length), np.uint8), np.zeros((count, 2))
        for k, side in enumerate(sides):
            members[:, k], starts[:, k], blocks[:, k], prices[:, k] = side
        return cls(members, starts, blocks, prices)

    @classmethod
    def joined(cls, parts: list["Changes"]) -> "Changes":
        """The trials of all these, whose blocks have one length."""
        fields = (np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        return cls(*fields)

    def __getitem__(self, which: np.ndarray) -> "Changes":
        return Changes(*(values[which] for values in vars(self).values()))

    def losses(self, mixture: Mixture) -> np.ndarray:
        """What each adds to the misfit, against the same peaks moving as freely with no change."""
        if not len(self.members):
            return np.zeros(0)
        templates, instrument = mixture.templates, mixture.frame.instrument
        shape = len(templates), max(len(template.bases) for template in templates)
        bases = np.full(shape, UNKNOWN, np.uint8)
        positions, strains, heights = np.zeros((3, *shape), np.float32)
        for member, template in enumerate(templates):
            own = np.s_[member, : len(template.bases)]
            bases[own], positions[own] = template.bases, template.positions
            strains[own] = np.diff(template.positions - template.predicted, prepend=0)
            heights[own] = mixture.fractions[member] * instrument.heights(template)
        places, model = np.stack([self.members, self.starts], axis=2), templates[0].model
        keys = ((self.members + 1) * shape[1] + self.starts) @ [bases.size + shape[1], 1]
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        peaks = self.starts[first, :, None] + np.arange(self.blocks.shape[2])
        costs = trial_costs(
            mixture.residual,
            mixture.frame.weights,
            instrument.widths,
            (bases, positions, strains, heights, mixture.fractions),
            (model.padded_terms, model.window_ends, instrument.relief, instrument.triplets),
            np.concatenate([places, places[first]]),
            np.concatenate([self.blocks, bases[self.members[first, :, None], peaks]]),
        )
        return costs[: len(keys)] - costs[len(keys) :][which]

    def best_made(self, mixture: Mixture) -> tuple[Mixture, np.ndarray]:
        """The mixture with those that pay and barely touch each other, and where they start."""
        totals, length = self.losses(mixture) + self.prices.sum(axis=1), self.blocks.shape[2]
        bases, made = [template.bases.copy() for template in mixture.templates], np.zeros(0)
        for trial in totals.argsort(kind="stable")[: np.count_nonzero(totals < 0)].tolist():
            place = mixture.templates[self.members[trial, 0]].positions[self.starts[trial, 0]]
            if not (np.abs(made - place) < length + BEFORE).any():
                made = np.append(made, place)
                for k in np.flatnonzero(self.members[trial] != NO_MEMBER):
                    block = slice(self.starts[trial, k], self.starts[trial, k] + length)
                    bases[self.members[trial, k]][block] = self.blocks[trial, k]
        if not len(made):
            return mixture, made
        new = mixture.of(map(Template.with_bases, mixture.templates, bases))
        changed = [k for k in new.members if new.templates[k] is not mixture.templates[k]]
        return new.nudged([*changed, *new.members]), made


def changeable(mixture: Mixture, template: Template) -> np.ndarray:
    """The peaks that were read, and have a base and a context."""
    read = mixture.read_part(template)
    peaks = np.arange(max(read.start, ROOM[0]), min(read.stop, len(template.bases) - ROOM[1]))
    return peaks[template.bases[peaks] < UNKNOWN]
