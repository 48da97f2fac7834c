"""The one form that lineages take here: seven ranks, each with its prefix."""

from collections.abc import Sequence
from functools import lru_cache

RANKS = ("domain", "phylum", "class", "order", "family", "genus", "species")
DOMAIN, PHYLUM, CLASS, ORDER, FAMILY, GENUS, SPECIES = range(len(RANKS))
_PREFIXES = tuple(f"{rank[0]}__" for rank in RANKS)


def join_lineage(names: Sequence[str]) -> str:
    """Seven names as ``d__Bacteria; p__...; s__Genus species``. Unknown ranks are empty."""
    return "; ".join([f"{rank[0]}__{name}" for rank, name in zip(RANKS, names, strict=True)])


@lru_cache(maxsize=2**15)  # Naming asks about the same ones again and again.
def split_lineage(lineage: str) -> tuple[str, ...]:
    """The seven names of a lineage that ``join_lineage`` wrote; all empty for an empty one."""
    names = {part[:3]: part[3:] for part in map(str.strip, lineage.split(";"))}
    return tuple([names.get(prefix, "") for prefix in _PREFIXES])


def is_prokaryote(lineage: str) -> bool:
    """One of no known domain counts as such."""
    return split_lineage(lineage)[DOMAIN] not in ("Eukaryota", "Fungi")
