"""Names for rows that have no sequence to compare: the paper's method's, and those of old stores.

Readers of results need only this module, so it imports nothing that is slow to load.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from bcs_dask.outcome import RELATIVE, Member
from bcs_dask.taxonomy.lineage import DOMAIN, FAMILY, GENUS, RANKS, SPECIES, split_lineage

HOLDS = 0.8  # the least confidence with which species are named
UNNAMED = "unclassified"


def name_at(lineage: Sequence[str], rank: int) -> str:
    """A genus is "Bacillus sp.". An organelle, which has one name at every rank, is no genus."""
    is_genus = rank == GENUS and lineage[GENUS] != lineage[FAMILY]
    return lineage[rank] + " sp." * is_genus


def labelled(member: Member) -> Member:
    """With a name and a label, if its method or its store gave none."""
    if not member.name:
        name, rank = _name_from_row(member)
        member = replace(member, name=name, rank=rank)
    if member.label:
        return member
    is_own = member.name == member.species and not member.alternatives
    return replace(
        member,
        label=member.name,
        candidates=(member.name,) * (member.rank == RANKS[SPECIES]),
        label_confidence=member.confidence if is_own else math.nan,
    )


def _name_from_row(member: Member) -> tuple[str, str]:
    is_relative = RELATIVE in member.flags
    if not (is_relative or member.confidence < HOLDS or member.alternatives):
        return member.species, RANKS[GENUS if member.species.endswith(" sp.") else SPECIES]
    genera = {name.partition(" ")[0] for name in (member.species, *member.alternatives)}
    lineage = split_lineage(member.lineage)
    for rank in range(GENUS if len(genera) == 1 and not is_relative else FAMILY, DOMAIN - 1, -1):
        if lineage[rank]:
            return name_at(lineage, rank), RANKS[rank]
    return f"{UNNAMED}, near {member.species}", ""
