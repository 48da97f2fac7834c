"""Planning an experiment: which primers separate some organisms, and how little can be seen."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bcs_dask.dictionary.arrays import Records
from bcs_dask.dictionary.columns import merge_reads
from bcs_dask.dictionary.completion import PlacedRead
from bcs_dask.dictionary.cutting import stack_reads
from bcs_dask.dictionary.generate import draw_dictionary
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reconstruct.reads import KnownMember, Read
from bcs_dask.reconstruct.sample import reconstruct
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.primers import Primer
from bcs_dask.resolution.differences import PLENTY, count_differences, reads_of, unseen_by
from bcs_dask.simulate.traces import simulate_trace

FRACTIONS = (0.02, 0.05, 0.1, 0.2)  # tried as a member's share
TRIALS = 3  # simulated samples at one fraction, all of which must show the member
MOST_OTHERS = 11  # beside it in a sample: one read shows no more than about twelve organisms
_RIGHT_WITHIN = 2  # the factor by which a found fraction may be off


@dataclass(frozen=True)
class Option:
    """One primer or two, and how they would show the members."""

    names: tuple[str, ...]
    reads: Mapping[Primer, Sequence[Sequence[PlacedRead]]]  # of each member; none if unread
    differences: np.ndarray  # (member, member), up to ``PLENTY``; 0 if no primer reads both

    @property
    def label(self) -> str:
        return " + ".join(primer.name for primer in self.reads)

    @property
    def readable(self) -> np.ndarray:
        return np.any([list(map(bool, reads)) for reads in self.reads.values()], axis=0)

    @property
    def tied(self) -> np.ndarray:
        """(member, member): read, but too alike to be told apart."""
        both = np.outer(self.readable, self.readable) & ~np.eye(len(self.names), dtype=bool)
        return both & (self.differences == 0)

    def rank(self) -> tuple[int | float, ...]:
        """Lower is better. A second reaction must earn its cost by a member or a tie."""
        apart = self.differences[self.differences > 0]
        closest, mean = (apart.min(), apart.mean()) if apart.size else (0, 0)
        return -self.readable.sum(), self.tied.sum(), len(self.reads), -closest, -mean


def compare_primers(
    members: Mapping[str, Sequence[Record]], primers: Sequence[Primer]
) -> list[Option]:
    """Each primer that reads a member, and each pair of them, best first."""
    singles = []
    for primer in primers:
        reads = list(reads_of(members, primer).values())
        if any(reads):
            singles.append(Option(tuple(members), {primer: reads}, _differences(reads)))
    pairs = [_joined(*two) for two in combinations(singles, 2)]
    return sorted(singles + pairs, key=Option.rank)


def _differences(
    reads: Sequence[Sequence[PlacedRead]], earlier: Sequence[Sequence[PlacedRead]] = ()
) -> np.ndarray:
    """The differences in ``reads``, less those that the ``earlier`` reads show as well."""
    counts = np.zeros((len(reads), len(reads)), int)
    for one, own in enumerate(reads):
        unseen = [unseen_by(own[0], earlier[one][0])] if own and earlier and earlier[one] else []
        for other in range(one):
            within = unseen if earlier and earlier[other] else []
            counts[one, other] = count_differences(own, reads[other], *within)
    return counts + counts.T


def _joined(first: Option, second: Option) -> Option:
    (earlier,), (later,) = first.reads.values(), second.reads.values()
    summed = np.maximum(first.differences + _differences(later, earlier), second.differences)
    return Option(first.names, {**first.reads, **second.reads}, np.minimum(summed, PLENTY))


def detection_limit(option: Option, model: PeakModel, member: int) -> float:
    """The least of ``FRACTIONS`` at which the method finds a known member in simulated samples.

    The other members share the rest equally. NaN if even the largest fraction is missed.
    """
    alike = {option.names[k] for k in [member, *np.flatnonzero(option.tied[member])]}
    others = [k for k in np.flatnonzero(option.readable) if option.names[k] not in alike]
    if not others or not option.readable[member]:
        return np.nan
    blanks = [_blank_read(option.names, *read, model) for read in option.reads.items()]

    def is_found(fraction: float, trial: int) -> bool:
        rng = np.random.default_rng([member, trial])
        present = [member, *rng.permutation(others)[:MOST_OTHERS]]
        shares = [fraction] + [(1 - fraction) / (len(present) - 1)] * (len(present) - 1)
        reads = [
            _simulated(blank, dict(zip(present, shares, strict=True)), rng) for blank in blanks
        ]
        outcome = reconstruct(reads, method="refined", probes={})
        found = sum(row.fraction for row in outcome.members if row.species in alike)
        return fraction / _RIGHT_WITHIN <= found <= fraction * _RIGHT_WITHIN

    step = bisect_left(FRACTIONS, True, key=lambda f: all(is_found(f, t) for t in range(TRIALS)))
    return FRACTIONS[step] if step < len(FRACTIONS) else np.nan


def _blank_read(
    names: Sequence[str], primer: Primer, reads: Sequence[Sequence[PlacedRead]], model: PeakModel
) -> Read:
    """A read without its trace. The members are both the known ones and the whole reference."""
    stacked = stack_reads([own[0] if own else PlacedRead() for own in reads])
    unnamed = [""] * len(names)
    records = Records(names, names, unnamed, unnamed)
    dictionary = draw_dictionary(primer, model, records, merge_reads([stacked], primer))
    known = tuple(
        KnownMember(name, bases if own else None)
        for name, bases, own in zip(names, stacked.bases, reads, strict=True)
    )
    return Read(primer.name, np.empty((4, 0)), dictionary, known)


def _simulated(blank: Read, shares: Mapping[int, float], rng: np.random.Generator) -> Read:
    seen = [(b, share) for k, share in shares.items() if (b := blank.known[k].bases) is not None]
    sequences, fractions = [bases for bases, _ in seen], [share for _, share in seen]
    channels = simulate_trace(sequences, fractions, blank.dictionary.model, rng)
    return Read(blank.name, channels, blank.dictionary, blank.known)
