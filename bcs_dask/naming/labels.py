"""From the chances of taxa to what a microbiologist would write down."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bcs_dask.naming.evidence import Evidence
from bcs_dask.naming.renown import best_known_first, one_by_genome
from bcs_dask.naming.without_sequence import HOLDS, UNNAMED, name_at
from bcs_dask.taxonomy.lineage import DOMAIN, GENUS, RANKS, SPECIES

# A label costs the logarithm of the number of species that it leaves open, and this much if it is
# wrong. So halving that number is worth a risk of 3 %.
_WRONG = 23.0
_LEFT_OFF = 50.0  # It is worse to leave the right species off a list that has its close relatives.
_FURTHER_GENUS = 0.03  # the least chance for which a list takes in another genus
_ONE_SPECIES = 0.01  # the distance that the strains and gene copies of one species may span
_UNDESCRIBED = 25  # species that any genus is taken to have, besides those of the reference
_ABOVE_GENUS = 6.0  # the cost of a family or higher, as of some 400 species
_TAXON_HOLDS = 0.9  # the chance from which a genus or a higher taxon is named
_LONGEST_LIST = 48  # species. With more, others that fit as well may not have been compared.
_SPELT_OUT = 3  # names in one label
# Below each of these chances that there is such a member at all, its label goes up one rank.
_DOUBTFUL = (0.5, 0.25)


class Label(NamedTuple):
    text: str
    chance: float  # that it is right, if there is such a member
    name: str  # the deepest single taxon that holds
    rank: str
    candidates: tuple[str, ...] = ()


def fitting_species(evidence: Evidence, chances: np.ndarray) -> list[int]:
    """The species that the sequence cannot tell apart, each by its first row, likeliest first.

    A species is listed if leaving it out is not worth the risk. However rare it is, it is also
    listed if it fits as well as the likeliest, since the sequence then says nothing against it.
    """
    comparison, of_species = evidence.comparison, chances[SPECIES]
    genera, species = comparison.taxa[GENUS:]
    order = np.argsort(-of_species, kind="stable")[: np.count_nonzero(of_species)]
    if not len(order):
        return []
    costs = np.log(np.arange(len(order)) + 1) - _LEFT_OFF * np.cumsum(of_species[order])
    likely = order[: costs.argmin() + 1]
    of_genus = (genera[likely, None] == genera[likely]) @ of_species[likely]
    listed = set(likely[of_genus >= min(_FURTHER_GENUS, of_genus.max())])
    differences, leader = comparison.kinds.sum(axis=1), species == order[0]
    as_good = differences <= differences[leader].min()
    as_good |= evidence.edits < evidence.edits[leader].min()
    listed |= set(species[as_good & ~evidence.is_misfiled])
    if not comparison.reference.records.are_strains:
        twins = one_by_genome(comparison.species[row] for row in listed)
        near = evidence.distances <= evidence.distances[leader].min() + _ONE_SPECIES
        listed |= {species[row] for row in np.flatnonzero(near) if comparison.species[row] in twins}
    return [row for row in order.tolist() if row in listed]


def choose_label(
    evidence: Evidence, chances: np.ndarray, listed: Sequence[int], presence: float
) -> Label:
    """The listed species, or else the deepest taxon that holds, whichever costs less."""
    lineages = evidence.comparison.lineages
    taxon, cost = _deepest_taxon(evidence, chances, GENUS - sum(presence < p for p in _DOUBTFUL))
    chance = float(chances[SPECIES, list(listed)].sum())
    if (
        presence * chance < HOLDS
        or len(listed) > _LONGEST_LIST
        or _WRONG * (1 - chance) + np.log(len(listed)) > cost
    ):
        return taxon
    by_genus: dict[str, list[str]] = {}
    for row in listed:
        genus, name = lineages[row][GENUS:]
        by_genus.setdefault(genus or name, []).append(name)
    species, differences = evidence.comparison.taxa[SPECIES], evidence.differences
    fits = {lineages[row][SPECIES]: float(differences[species == row].min()) for row in listed}
    by_genus = best_known_first(by_genus, {s: fit - min(fits.values()) for s, fit in fits.items()})
    candidates = tuple(name for own in by_genus.values() for name in own)
    name, rank = _shared_name([lineages[row] for row in listed])
    return Label(spelt(by_genus), chance, name, rank, candidates)


def _deepest_taxon(evidence: Evidence, chances: np.ndarray, deepest: int) -> tuple[Label, float]:
    comparison = evidence.comparison
    for rank in range(deepest, DOMAIN - 1, -1):
        row = int(chances[rank].argmax())
        if (chance := float(chances[rank, row])) >= _TAXON_HOLDS:
            lineage = comparison.lineages[row]
            size = comparison.reference.species_in_genus[lineage[GENUS]] + _UNDESCRIBED
            cost = _WRONG * (1 - chance) + (np.log(size) if rank == GENUS else _ABOVE_GENUS)
            return Label(name_at(lineage, rank), chance, name_at(lineage, rank), RANKS[rank]), cost
    return Label(UNNAMED, float("nan"), UNNAMED, ""), np.inf


def _shared_name(lineages: Sequence[tuple[str, ...]]) -> tuple[str, str]:
    """The deepest name that all have. Above the genus, one that lacks a name does not object."""
    for rank in range(SPECIES, DOMAIN - 1, -1):
        naming = [lineage for lineage in lineages if lineage[rank] or rank >= GENUS]
        if len({lineage[rank] for lineage in naming}) == 1 and naming[0][rank]:
            return name_at(naming[0], rank), RANKS[rank]
    return UNNAMED, ""


def spelt(by_genus: Mapping[str, Sequence[str]]) -> str:
    """The label for the species of these genera, of which the first is the best known."""
    species = [name for names in by_genus.values() for name in names]
    if len(species) <= _SPELT_OUT:
        return " / ".join(
            name.removeprefix(f"{genus} ") if place else name
            for genus, names in by_genus.items()
            for place, name in enumerate(names)
        )
    if len(by_genus) == 1:
        return f"{species[0]} group"
    if len(by_genus) > _SPELT_OUT:
        return f"{species[0]} and relatives"
    return " / ".join([species[0], *list(by_genus)[1:]])
