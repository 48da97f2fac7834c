"""From a member's nearest records to its row: the species, its ties, and how sure that is."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bcs_dask.outcome import RELATIVE, TIED, Member
from bcs_dask.short_reads.genes import Genes, Hits
from bcs_dask.variants.names import Neighbour, deepest_name, runners_up

EDIT = 4.0  # nats against a record for each base that differs
BORROWED = 0.03  # and for each that it lacks
TIE = 2.5  # nats: less than one difference
UNNAMED = 0.1  # the weight of "uncultured bacterium", against a species with one record
RELATIVE_BELOW = 0.4  # the chance of being the named species
NINETY = 1.645  # standard errors on either side of a 90 % interval

# The share of bases at which an organism differs from its nearest record, as for traces.
NOVEL, BLUR, USUAL, UNKNOWN_SPECIES = 0.01, 0.2, 0.003, 0.2
_RATES = np.geomspace(3e-4, 0.15, 64)
_KNOWN = _RATES < NOVEL
_within = np.where(_KNOWN, _RATES * np.exp(-_RATES / USUAL), 0)
_PRIOR = (1 - UNKNOWN_SPECIES) * _within / _within.sum() + UNKNOWN_SPECIES * ~_KNOWN / sum(~_KNOWN)
_SAME_SPECIES = special.expit(np.log(NOVEL / _RATES) / BLUR)


class Amount(NamedTuple):
    fraction: float
    error: float  # the standard error of its logit
    reads: int
    real: float = 1.0  # the chance that the member is there at all


def losses_of(hits: Hits) -> np.ndarray:
    """Nats against each record, from the sequence alone."""
    lacking = hits.compared.max() - hits.compared
    # A distant record would differ at as many of the bases that it lacks as of the others.
    return EDIT * hits.edits + lacking * (BORROWED + EDIT * hits.edits / hits.compared)


def name_member(
    genes: Genes, sequence: str, hits: Hits, amount: Amount, losses: np.ndarray | None = None
) -> Member:
    losses = losses_of(hits) if losses is None else losses
    losses = losses - losses.min()
    nearest: dict[str, int] = {}
    for index in np.argsort(losses, kind="stable").tolist():
        nearest.setdefault(genes.species[hits.records[index]], index)
    chances = {
        species: _prior(genes, hits.records[index]) * float(np.exp(-losses[index]))
        for species, index in nearest.items()
    }
    best = max(chances, key=lambda s: (losses[nearest[s]] <= TIE, round(chances[s], 9)))
    ranked = sorted(chances, key=lambda s: (s != best, -round(chances[s], 9), s))
    listed = [species for species in ranked if losses[nearest[species]] <= TIE]
    identities = 1 - hits.edits / hits.compared
    neighbours = [
        Neighbour(
            species,
            genes.lineages[hits.records[index]],
            genes.ids[hits.records[index]],
            float(identities[index]),
            tied=bool(losses[index] <= TIE),
            weight=genes.records_of_species[species] ** 0.5,
        )
        for species in ranked
        for index in [nearest[species]]
    ]
    own = nearest[best]
    same_species = _chance_of_species(int(hits.edits[own]), int(hits.compared[own]))
    confidence = sum(map(chances.__getitem__, listed)) / sum(chances.values())
    confidence *= same_species * amount.real
    name, rank = deepest_name(neighbours, confidence)
    low, high = _interval(amount)
    return Member(
        species=best,
        genus=genes.genera[hits.records[own]],
        fraction=float(amount.fraction),
        fraction_low=low,
        fraction_high=high,
        confidence=float(confidence),
        reference=neighbours[0].record,
        lineage=neighbours[0].lineage,
        alternatives=tuple(listed[1:]),
        flags=(RELATIVE,) * (same_species < RELATIVE_BELOW) + (TIED,) * (len(listed) > 1),
        differences=int(hits.edits[own]),
        sequence=sequence,
        name=name,
        rank=rank,
        identity=neighbours[0].identity,
        runners_up=runners_up(neighbours),
        reads=float(amount.reads),
    )


def by_species(members: Iterable[Member]) -> list[Member]:
    """One row for the gene copies and strains of a species, with the commonest's sequence."""
    rows: dict[object, Member] = {}
    for number, member in enumerate(sorted(members, key=lambda member: -member.fraction)):
        key = number if RELATIVE in member.flags else member.species
        if first := rows.get(key):
            member = replace(
                first,
                fraction=first.fraction + member.fraction,
                fraction_low=first.fraction_low + member.fraction_low,
                fraction_high=min(first.fraction_high + member.fraction_high, 1.0),
                reads=first.reads + member.reads,
            )
        rows[key] = member
    return list(rows.values())


def whole_numbers(shares: np.ndarray) -> np.ndarray:
    """Reads that members share, rounded so that their sum is kept."""
    return np.diff(np.round(np.cumsum(shares)), prepend=0).astype(int)


def _interval(amount: Amount) -> tuple[float, float]:
    if amount.fraction >= 1:
        return 1.0, 1.0
    middle, half = special.logit(amount.fraction), NINETY * amount.error
    return float(special.expit(middle - half)), float(special.expit(middle + half))


def _prior(genes: Genes, record: int) -> float:
    """A species that has been sequenced more often is also met more often."""
    species = genes.species[record]
    named = genes.genera[record] and " sp." not in species
    return genes.records_of_species[species] ** 0.5 if named else UNNAMED


def _chance_of_species(differences: int, bases: int) -> float:
    likelihood = differences * np.log(_RATES) + (bases - differences) * np.log1p(-_RATES)
    return float(special.softmax(likelihood + np.log(_PRIOR)) @ _SAME_SPECIES)
