"""From a member's sequence and its amount to its row."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bcs_dask.naming.member import named, stretches_of
from bcs_dask.outcome import NINETY, RELATIVE, Member
from bcs_dask.short_reads.genes import Genes


class Amount(NamedTuple):
    fraction: float
    error: float  # the standard error of its logit
    reads: int
    real: float = 1.0  # the chance that the member is there at all


def row_of(genes: Genes, sequence: str, amount: Amount) -> Member:
    member = Member.unnamed(sequence, float(amount.fraction), _interval(amount), float(amount.real))
    member = replace(member, reads=float(amount.reads))
    return named(member, stretches_of(sequence, genes.for_naming))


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
