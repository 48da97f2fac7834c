"""From a member's sequence and its amount to its row."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bcs_dask.naming.member import named, stretches_of
from bcs_dask.outcome import NINETY, RELATIVE, Member
from bcs_dask.short_reads.genes import Genes

REMEMBERED = 4096  # names, as the samples of a study share most of their variants


class Amount(NamedTuple):
    fraction: float
    error: float  # the standard error of its logit
    reads: int
    real: float = 1.0  # the chance that the member is there at all


def row_of(genes: Genes, sequence: str, amount: Amount) -> Member:
    low, high = _interval(amount)
    member = replace(_named(genes, sequence, float(amount.real)), reads=float(amount.reads))
    return replace(member, fraction=float(amount.fraction), fraction_low=low, fraction_high=high)


@lru_cache(maxsize=REMEMBERED)
def _named(genes: Genes, sequence: str, presence: float) -> Member:
    member = Member.unnamed(sequence, 1.0, (1.0, 1.0), presence)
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
