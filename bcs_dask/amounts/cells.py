"""A sample's shares of cells, from its shares of amplicons."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bcs_dask.amounts.factors import Factors
from bcs_dask.amounts.host import is_host
from bcs_dask.outcome import NINETY, Member


class Cells(NamedTuple):
    """A member's further columns. The host has none."""

    cell_fraction: float = math.nan
    cell_fraction_low: float = math.nan
    cell_fraction_high: float = math.nan
    copies: float = math.nan
    copies_from: str = ""
    amount: float = math.nan


def cells_of(members: Sequence[Member], factors: Factors, total: float) -> list[Cells]:
    """``total`` is all the sample's cells in any unit, or NaN."""
    own = {row: m for row, m in enumerate(members) if not is_host(m.name, m.lineage)}
    factor_of = {row: factors.of(member) for row, member in own.items()}
    known = [math.log(f.value) for f in factor_of.values() if not math.isnan(f.value)]
    usual = math.exp(sum(known) / max(len(known), 1))  # for those that the table lacks
    values = {row: usual if math.isnan(f.value) else f.value for row, f in factor_of.items()}
    weights = {row: member.fraction / values[row] for row, member in own.items()}
    doubts = {row: (weights[row] * factor_of[row].spread) ** 2 for row in own}
    whole, all_doubts = sum(weights.values()), sum(doubts.values())
    found = [Cells()] * len(members)
    for row, member in own.items():
        factor, rest = factor_of[row], whole - weights[row]
        if member.fraction <= 0:  # A known member that is absent may lie under its upper limit.
            most = member.fraction_high / values[row] * math.exp(NINETY * factor.spread)
            share, ends = 0.0, [0.0, most / (most + rest)]
        elif rest <= 1e-12:
            share, ends = 1.0, [1.0, 1.0]
        else:
            # On the scale of log odds, the errors of the fraction and of the factors add.
            share = weights[row] / whole
            variance = factor.spread**2 + max(all_doubts - doubts[row], 0) / rest**2
            ends = []
            for side, end in ((-1, member.fraction_low), (1, member.fraction_high)):
                measured = 0 if math.isnan(end) else _log_odds(end) - _log_odds(member.fraction)
                half = _joined(measured, NINETY * math.sqrt(variance), factor.source == "mock")
                ends.append((1 + math.tanh((_log_odds(share) + side * half) / 2)) / 2)
        found[row] = Cells(share, ends[0], ends[1], factor.value, factor.source, share * total)
    return found


def _joined(of_fraction: float, of_factors: float, is_measured: bool) -> float:
    """The error of a mock that was held out has that of measuring a fraction in it already."""
    return max(abs(of_fraction), of_factors) if is_measured else math.hypot(of_fraction, of_factors)


def _log_odds(share: float) -> float:
    share = min(max(share, 1e-9), 1 - 1e-9)
    return math.log(share / (1 - share))
