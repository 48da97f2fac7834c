"""Which species are well known, and so are met often and lend their names to groups."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from bcs_dask.taxonomy.names import is_placeholder
from bcs_dask.taxonomy.rrndb import genomes_of_species

# Groups that the literature calls after these, though another member has more genomes.
_CUSTOMARY = {
    "Bacillus cereus",
    "Bacillus subtilis",
    "Burkholderia cepacia",
    "Enterobacter cloacae",
    "Lacticaseibacillus casei",
    "Pseudomonas fluorescens",
    "Streptococcus anginosus",
    "Streptococcus mitis",
}
# Rare and dangerous. A group of harmless relatives must not be called after one.
_ALARMING = {
    "Bacillus anthracis",
    "Burkholderia mallei",
    "Burkholderia pseudomallei",
    "Clostridium botulinum",
    "Francisella tularensis",
    "Shigella dysenteriae",
    "Yersinia pestis",
}
# Each of these is one lineage, or nearly, which medicine divides by the disease. The few
# bases in which their records differ vary among the strains of each, and so decide nothing.
_ONE_BY_GENOME = [
    {
        "Escherichia coli",
        *(f"Shigella {s}" for s in ("boydii", "dysenteriae", "flexneri", "sonnei")),
    },
    {"Bacillus anthracis", "Bacillus cereus", "Bacillus thuringiensis"},
    {"Bordetella bronchiseptica", "Bordetella parapertussis", "Bordetella pertussis"},
    {"Burkholderia mallei", "Burkholderia pseudomallei"},
    {"Yersinia pestis", "Yersinia pseudotuberculosis"},
]
_NEAR, _NEAR_IF_USUAL = 1.5, 5.0  # differences

_genomes = cache(genomes_of_species)


def renown(species: str) -> float:
    """The logarithm of its number of genomes: labs sequence what they meet."""
    return math.log1p(_genomes().get(species, 0))


def is_named(species: str) -> bool:
    """Whether it is a species, and not "Bacillus sp." or "uncultured bacterium"."""
    return not (species.endswith(" sp.") or is_placeholder(species))


def one_by_genome(species: Iterable[str]) -> set[str]:
    """The species that a common gene cannot tell from these, whatever their records show."""
    given = set(species)
    return {name for group in _ONE_BY_GENOME if not given.isdisjoint(group) for name in group}


def best_known_first(
    by_genus: Mapping[str, Sequence[str]], behind: Mapping[str, float]
) -> dict[str, list[str]]:
    """The genera, and the species within each, in order. Among equals the given order is kept.

    ``behind`` is by how many differences each fits worse than the best. A famous species that only
    just makes the list does not lend the group its name.
    """
    usual = _CUSTOMARY | one_by_genome(behind)
    # Many lie just on a limit, where one processor's last bit must not decide.
    behind = {species: round(far, 6) for species, far in behind.items()}
    in_front = {s for s, far in behind.items() if far <= (_NEAR_IF_USUAL if s in usual else _NEAR)}

    def standing(species: str) -> tuple[bool, bool, bool, float]:
        return (
            species in _ALARMING,
            species not in in_front,
            species not in _CUSTOMARY,
            -renown(species),
        )

    def weight(genus: str) -> float:
        return sum(math.exp(renown(species)) for species in by_genus[genus] if species in in_front)

    genera = sorted(by_genus, key=weight, reverse=True)
    return {genus: sorted(by_genus[genus], key=standing) for genus in genera}
