"""The deepest name that holds for a member."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bcs_dask.outcome import RELATIVE, Member
from bcs_dask.taxonomy.lineage import GENUS, RANKS, SPECIES, split_lineage
from bcs_dask.variants.ids import variant_id

HOLDS = 0.8  # the confidence from which a species is named
PRESENCES = (HOLDS, 0.5, 0.25)  # below each, a member's name goes up one more rank
UNNAMED = "unclassified"
RUNNERS_UP = 3
# The identity to the nearest record from which each rank, domain to genus, is taken to be its own.
LEAST_IDENTITY = (0.0, 0.78, 0.82, 0.87, 0.92, 0.97)
LEAST_FUNGAL_IDENTITY = (0.0, 0.75, 0.81, 0.83, 0.885, 0.943)  # ITS changes faster than 16S
# A record still has a say if it is this many times as far as the nearest, and a base or two more.
REACH, SLACK = 1.5, 0.002
# Of those records' weight, what a name needs. Some are filed under a genus that they have left.
AGREED = 0.85


class Neighbour(NamedTuple):
    """A record near a member."""

    species: str
    lineage: str
    record: str
    identity: float
    tied: bool = False  # whether the data cannot tell it from the nearest
    weight: float = 1.0  # how often its species is met


def deepest_name(
    neighbours: Sequence[Neighbour], confidence: float, presence: float = 1.0
) -> tuple[str, str]:
    """The name and its rank. The first neighbour is the member's own record.

    ``confidence`` is the chance that the member is of that species or of a tied one, and
    ``presence`` the chance that the signal shows such a member at all.
    """
    own = neighbours[0]
    if confidence >= HOLDS and all(n.species == own.species for n in neighbours if n.tied):
        return own.species, _rank_of(own.species)
    limit = 1 - SLACK - (REACH if confidence < HOLDS else 1) * (1 - own.identity)
    near = [n for n in neighbours[1:] if n.tied or n.identity >= limit]
    fungus = split_lineage(own.lineage)[0] == "Fungi"
    marks = LEAST_FUNGAL_IDENTITY if fungus else LEAST_IDENTITY
    deepest = max(rank for rank, least in enumerate(marks) if own.identity >= least)
    deepest = min(deepest, GENUS - sum(presence < least for least in PRESENCES))
    return _shared_name([own, *near], GENUS if confidence >= HOLDS else deepest)


def runners_up(neighbours: Sequence[Neighbour]) -> tuple[str, ...]:
    """The nearest record of each of the next species, as text."""
    nearest: dict[str, Neighbour] = {}
    for neighbour in sorted(neighbours[1:], key=lambda neighbour: -neighbour.identity):
        if neighbour.species != neighbours[0].species:
            nearest.setdefault(neighbour.species, neighbour)
    chosen = list(nearest.values())[:RUNNERS_UP]
    return tuple(f"{n.species} ({n.record}, {100 * n.identity:.1f} %)" for n in chosen)


def completed(member: Member) -> Member:
    """With its variant, and with a name if its method or its store gave none."""
    member = replace(member, variant=member.variant or variant_id(member.sequence))
    if member.name:
        return member
    name, rank = name_from_row(
        member.species, member.lineage, member.confidence, member.alternatives, member.flags
    )
    return replace(member, name=name, rank=rank)


def name_from_row(
    species: str,
    lineage: str,
    confidence: float,
    alternatives: Sequence[str],
    flags: Sequence[str],
) -> tuple[str, str]:
    """For a row that has no sequence, and so no identity."""
    unsure = RELATIVE in flags or (not math.isnan(confidence) and confidence < HOLDS)
    if not unsure and not alternatives:
        return species, _rank_of(species)
    one_genus = len({name.partition(" ")[0] for name in (species, *alternatives)}) == 1
    deepest = GENUS if one_genus and RELATIVE not in flags else GENUS - 1
    name, rank = _shared_name([Neighbour(species, lineage, "", 1)], deepest)
    return (name, rank) if rank else (f"{UNNAMED}, near {species}", "")


def _rank_of(species: str) -> str:
    return RANKS[GENUS if species.endswith(" sp.") else SPECIES]


def _shared_name(neighbours: Sequence[Neighbour], deepest: int) -> tuple[str, str]:
    """The deepest name, down to that rank, of the first on which nearly all agree."""
    lineages = [split_lineage(neighbour.lineage) for neighbour in neighbours]
    for rank in range(deepest, -1, -1):
        weights: dict[str, float] = defaultdict(float)
        for lineage, neighbour in zip(lineages, neighbours, strict=True):
            weights[lineage[rank]] += neighbour.weight * bool(lineage[rank])
        if (own := lineages[0][rank]) and weights[own] >= AGREED * sum(weights.values()):
            return own + " sp." * (rank == GENUS), RANKS[rank]
    return UNNAMED, ""
