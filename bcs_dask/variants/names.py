"""The deepest name that holds for a member."""

import math
import statistics
from collections import Counter, defaultdict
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
LEAST_IDENTITY = (0.0, 0.82, 0.86, 0.91, 0.955, 0.981)
SURELY_ITS_GENUS = 0.99
LARGE_GENUS = 10  # species around a member, which is then among them
CLASS = RANKS.index("class")
LEAST_FUNGAL_IDENTITY = (0.0, 0.75, 0.81, 0.83, 0.885, 0.943)  # ITS changes faster than 16S
# A record still has a say if it is this many times as far as the nearest, and a few bases more.
REACH, SLACK = 1.5, 0.004
# A species is not named if records of other genera are within this, and are as common.
MINGLED = 0.005
# Of those records' weight, what a name needs. Some are filed under a genus that they have left.
AGREED = 0.85
GENERA_AGREED = 0.75  # and above the genus, of their genera


class Neighbour(NamedTuple):
    """A record near a member."""

    species: str
    lineage: str
    record: str
    identity: float
    tied: bool = False  # whether the data cannot tell it from the nearest
    weight: float = 1.0  # the square root of its species' number of records


def deepest_name(
    neighbours: Sequence[Neighbour], confidence: float, presence: float = 1.0
) -> tuple[str, str]:
    """The name and its rank. The first neighbour is the member's own record.

    ``confidence`` is the chance that the member is of that species or of a tied one, and
    ``presence`` the chance that the signal shows such a member at all.
    """
    own, neighbours = neighbours[0], _without_misfiled(neighbours)
    limit = 1 - SLACK - (REACH if confidence < HOLDS else 1) * (1 - own.identity)
    near = [own, *(n for n in neighbours[1:] if n.tied or n.identity >= limit)]
    if confidence < HOLDS:
        doubts = sum(presence < least for least in PRESENCES)
        return _shared_name(near, min(_deepest_by_identity(neighbours), GENUS - doubts))
    if any(n.tied and n.species != own.species for n in neighbours):
        return _shared_name(near, GENUS)
    around = [own, *(n for n in neighbours[1:] if n.identity >= own.identity - MINGLED)]
    genera = {_name_at(n, GENUS) for n in around} - {""}
    if len(genera) > 1 and _shared_name(around, GENUS)[1] != RANKS[GENUS]:
        return _shared_name(around, GENUS)
    return own.species, _rank_of(own.species)


def _deepest_by_identity(neighbours: Sequence[Neighbour]) -> int:
    own, lineage = neighbours[0], split_lineage(neighbours[0].lineage)
    is_fungus = lineage[0] == "Fungi"
    marks = LEAST_FUNGAL_IDENTITY if is_fungus else LEAST_IDENTITY
    deepest = max(rank for rank, least in enumerate(marks) if own.identity >= least)
    if is_fungus or deepest < GENUS or own.identity >= SURELY_ITS_GENUS:
        return deepest
    # From outside a genus, all its species are about equally far.
    others = [n.identity for n in neighbours[1:] if _name_at(n, GENUS) == lineage[GENUS]]
    usual = 1 - statistics.median(others or [1])
    inside = usual >= REACH * (1 - own.identity) or len(others) >= LARGE_GENUS
    return GENUS if inside else GENUS - 1


def _name_at(neighbour: Neighbour, rank: int) -> str:
    return split_lineage(neighbour.lineage)[rank]


def _without_misfiled(neighbours: Sequence[Neighbour]) -> list[Neighbour]:
    """Leaves out a record that is filed in another class than nearly all around it."""
    classes = Counter(_name_at(neighbour, CLASS) for neighbour in neighbours)
    usual, count = classes.most_common(1)[0]
    if count < AGREED * len(neighbours):
        return list(neighbours)
    return [neighbours[0], *(n for n in neighbours[1:] if _name_at(n, CLASS) == usual)]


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
    sizes = Counter(lineage[GENUS] for lineage in lineages)
    for rank in range(deepest, -1, -1):
        weights: dict[str, float] = defaultdict(float)
        for lineage, neighbour in zip(lineages, neighbours, strict=True):
            # Above the genus, a large one must not outvote its small neighbours.
            weight = neighbour.weight**2 if rank == GENUS else 1 / sizes[lineage[GENUS]]
            weights[lineage[rank]] += weight * bool(lineage[rank])
        needed = (AGREED if rank == GENUS else GENERA_AGREED) * sum(weights.values())
        if (own := lineages[0][rank]) and weights[own] >= needed - 1e-9:
            return own + " sp." * (rank == GENUS), RANKS[rank]
    return UNNAMED, ""
