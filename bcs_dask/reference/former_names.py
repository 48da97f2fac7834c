"""The species that a former name now stands for.

A species that moves keeps its epithet, up to the ending. The shipped table has the moves that old
records prove by their sequence. Later ones are inferred from where the namesake lies.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from bcs_dask.reference import shipped
from bcs_dask.taxonomy.lineage import CLASS, FAMILY, GENUS, SPECIES, split_lineage
from bcs_dask.taxonomy.names import epithet_stem, genus_of, plain_name

_ROOT_LETTERS = 8  # that a genus shares with one split from it, as Clostridioides does


class Moves:
    """What the embedded references know of species and their genera."""

    def __init__(self, lineages: Iterable[str], former: dict[str, str]) -> None:
        self.former = {plain_name(old): plain_name(new) for old, new in former.items()}
        self._ranks = {plain_name(r[SPECIES]): r for r in map(split_lineage, set(lineages))}
        self._of_genus = {ranks[GENUS]: ranks for ranks in sorted(self._ranks.values())}
        self._namesakes: dict[str, list[str]] = defaultdict(list)
        for species in sorted(self._ranks):
            self._namesakes[epithet_stem(species)].append(species)
        self._heirs: dict[str, set[str]] = defaultdict(set)
        for old, new in self.former.items():
            self._heirs[genus_of(old)].add(genus_of(new))

    def knows(self, species: str) -> bool:
        return species in self._ranks or species in self.former

    def knows_genus(self, genus: str) -> bool:
        return genus in self._of_genus or genus in self._heirs

    def current(self, species: str) -> list[str]:
        """What a plain binomial may be called now. A name in use stands for no other."""
        if species in self._ranks:
            return [species]
        genus, stem = genus_of(species), epithet_stem(species)
        namesakes = self._namesakes.get(stem, []) if stem else []
        if same_genus := [name for name in namesakes if genus_of(name) == genus]:
            return same_genus
        if species in self.former:
            return list(filter(None, [self.former[species]]))
        return [name for name in namesakes if self._may_have_moved(genus, name)]

    def _may_have_moved(self, genus: str, species: str) -> bool:
        new, old = self._ranks[species], self._of_genus.get(genus)
        if genus_of(species) in self._heirs.get(genus, ()):
            return True
        if old is None:
            return False
        is_derived = new[GENUS].endswith(genus.lower()) or (
            new[GENUS][:_ROOT_LETTERS] == genus[:_ROOT_LETTERS]
        )
        rank = CLASS if is_derived else FAMILY
        return bool(old[rank]) and old[rank] == new[rank]


@cache
def embedded_moves() -> Moves:
    names = [name for files in shipped.SETS.values() for name in files]
    lineages = (lineage for name in names for lineage in shipped.lineages(name))
    return Moves(lineages, shipped.former_names())
