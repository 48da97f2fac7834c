"""Communities for testing short reads, and how well an answer finds one."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from bcs_dask.outcome import Member
from bcs_dask.reference.fasta import Record
from bcs_dask.simulate.reads import Library

LISTED = 10  # alternatives of a row that count as naming a species
WRONG_FROM = 0.002  # the fraction from which a row counts against the answer
WHOLE = 0.95  # of the usual record's length


class Score(NamedTuple):
    found: int
    wrong: int
    error: float  # half the summed difference of the fractions


def whole_genes(records: Sequence[Record]) -> list[Record]:
    """The records that reads can be made from: about full length, and with no unknown base."""
    least = WHOLE * np.median([len(record.sequence) for record in records])
    return [r for r in records if len(r.sequence) >= least and not r.sequence.strip("ACGT")]


def draw_community(
    records: Sequence[Record], count: int, libraries: Sequence[Library], rng: np.random.Generator
) -> tuple[list[Record], np.ndarray]:
    """Species with fractions as 1/rank, half of them in pairs from one genus if there are such.

    Each gives reads in every library, though some primer pairs may miss it.
    """

    def is_reached(record: Record) -> bool:
        return all(library.reaches(record.sequence.encode()) for library in libraries)

    genera: dict[str, dict[str, Record]] = defaultdict(dict)
    for record in records:
        genera[record.genus or record.species].setdefault(record.species, record)
    chosen: list[Record] = []
    singles: list[Record] = []
    for genus in rng.permutation(list(genera)):
        species = list(genera[genus].values())
        in_turn = (species[index] for index in rng.permutation(len(species)))
        two = list(islice((r for r in in_turn if is_reached(r)), 2))
        if len(two) == 2 and len(chosen) < count // 4 * 2:
            chosen += two
        else:
            singles += two[:1]
        if len(chosen) == count // 4 * 2 and len(chosen) + len(singles) >= count:
            break
    chosen = (chosen + singles)[:count]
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
