"""Communities for testing short reads, and how well an answer finds one."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcs_dask.outcome import Member
from bcs_dask.reference.fasta import Record

LISTED = 10  # alternatives of a row that count as naming a species
WRONG_FROM = 0.002  # the fraction from which a row counts against the answer
WHOLE = 0.95  # of the usual record's length


class Score(NamedTuple):
    found: int
    wrong: int
    error: float  # half the summed difference of the fractions


def draw_community(
    records: Sequence[Record], count: int, rng: np.random.Generator
) -> tuple[list[Record], np.ndarray]:
    """Species with fractions as 1/rank, half of them in pairs from one genus if there are such."""
    least = WHOLE * np.median([len(record.sequence) for record in records])
    genera: dict[str, dict[str, Record]] = defaultdict(dict)
    for record in records:
        if len(record.sequence) >= least and not record.sequence.strip("ACGT"):
            genera[record.genus or record.species].setdefault(record.species, record)
    order = [list(genera[genus].values()) for genus in rng.permutation(list(genera))]
    with_pairs = [index for index, species in enumerate(order) if len(species) > 1][: count // 4]
    chosen = [order[i][k] for i in with_pairs for k in rng.choice(len(order[i]), 2, replace=False)]
    others = (species for index, species in enumerate(order) if index not in with_pairs)
    chosen += [
        s[rng.integers(len(s))] for s, _ in zip(others, range(count - len(chosen)), strict=False)
    ]
    weights = 1 / np.arange(1, len(chosen) + 1)
    return [chosen[index] for index in rng.permutation(len(chosen))], weights / weights.sum()


def score_community(members: Sequence[Member], truth: dict[str, float]) -> Score:
    """A row that names several true species is shared among them as the truth has it."""
    given: dict[str, float] = defaultdict(float)
    found, wrong, astray = set(), 0, 0.0
    own = {member.species for member in members}
    for member in members:
        named = [s for s in (member.species, *member.alternatives[:LISTED]) if s in truth]
        found.update(named)
        named = [s for s in named if s == member.species or s not in own] or named
        for species in named:
            given[species] += member.fraction * truth[species] / sum(truth[s] for s in named)
        if not named:
            wrong += member.fraction >= WRONG_FROM
            astray += member.fraction
    error = (astray + sum(abs(given[species] - share) for species, share in truth.items())) / 2
    return Score(len(found), wrong, error)
