"""The one form that lineages take here: seven ranks, each with its prefix."""

from collections.abc import Sequence
from functools import lru_cache

RANKS = ("domain", "phylum", "class", "order", "family", "genus", "species")
DOMAIN, PHYLUM, CLASS, ORDER, FAMILY, GENUS, SPECIES = range(len(RANKS))


def join_lineage(names: Sequence[str]) -> str:
    """Seven names as ``d__Bacteria; p__...; s__Genus species``. Unknown ranks are empty."""
    return "; ".join([f"{rank[0]}__{name}" for rank, name in zip(RANKS, names, strict=True)])


@lru_cache(maxsize=1024)  # Naming a member asks about the same few again and again.
def split_lineage(lineage: str) -> tuple[str, ...]:
    """The seven names of a lineage that ``join_lineage`` wrote; all empty for an empty one."""
    names = {part.strip()[:3]: part.strip()[3:] for part in lineage.split(";")}
    return tuple(names.get(f"{rank[0]}__", "") for rank in RANKS)
