"""Each member's amplicons for one cell, as the batch's mocks measure them.

A member's share of amplicons is its share of cells times a factor of its own, scaled to sum to one
(McLaren, Willis and Callahan, 2019). In logarithms that is a linear model.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

import numpy as np

from bcs_dask.amounts.copies import CopyNumbers, Factor
from bcs_dask.amounts.mocks import Part, Verdict, fit_of
from bcs_dask.outcome import RELATIVE, Member
from bcs_dask.taxonomy.lineage import ORDER, split_lineage
from bcs_dask.variants.overlap import edits_in_overlap, masked

# The error of a logarithm, where no second mock can show it.
_UNCHECKED_SPREAD = 0.15
_SAME_ORGANISM = 0.01  # of the bases, at most, differ between two reads of one species
_FEWEST_BASES, _ROWS_COMPARED = 100, 3
_TOWARDS_TABLE = 1e-3  # Mocks give only ratios, so the table of copies sets their scale.


class Factors:
    """The measured factor of a mock's member, and for any other its copies."""

    def __init__(self, verdicts: Sequence[Verdict], copies: CopyNumbers) -> None:
        mocks = [[part for part in v.parts if part.members] for v in verdicts if v.gives_factors]
        self._copies, self._rows = copies, defaultdict[str, list[Member]](list)
        for part in chain.from_iterable(mocks):
            self._rows[part.name] += part.members
        self._measured: dict[str, Factor] = {}
        self._bias = 0.0
        self.held_out_error = math.nan  # of a member's share, in the mock that was left out
        if not mocks:
            return
        values = np.array([copies.of(rows[0]).value for rows in self._rows.values()])
        self._table = np.log(np.nan_to_num(values, nan=1))
        logs, residuals, errors = self._fit(mocks), [], []
        for place, mock in enumerate(mocks):
            others = [*mocks[:place], *mocks[place + 1 :]]
            known = {part.name for other in others for part in other}
            if len(shared := [part for part in mock if part.name in known]) > 1:
                its = self._fit(others)
                cells = np.array([part.found / math.exp(its[part.name]) for part in shared])
                expected = np.array([part.expected for part in shared])
                ratios = np.log(cells / expected)
                # Taking off their mean takes off a part of their scatter too.
                residuals += list((ratios - ratios.mean()) / math.sqrt(1 - 1 / len(shared)))
                errors += list(np.abs(cells / cells.sum() - expected / expected.sum()))
        spread = math.sqrt(np.mean(np.square(residuals))) if residuals else _UNCHECKED_SPREAD
        self.held_out_error = float(np.mean(errors)) if errors else math.nan
        for name, log in logs.items():
            is_checked = sum(part.name == name for mock in mocks for part in mock) > 1
            own = spread if is_checked else max(spread, _UNCHECKED_SPREAD)
            self._measured[name] = Factor(math.exp(log), own, "mock")
        self._bias = float(np.std(np.array(list(logs.values())) - self._table, ddof=1))

    def of(self, member: Member) -> Factor:
        apart = {
            name: min(_apart(member, row, name) for row in rows[:_ROWS_COMPARED])
            for name, rows in self._rows.items()
        }
        if min(apart.values(), default=math.inf) <= _SAME_ORGANISM:
            return self._measured[min(apart, key=apart.__getitem__)]
        # It has a bias of its own, like those by which the mocks' members depart from the table.
        factor = self._copies.of(member)
        return factor._replace(spread=math.hypot(factor.spread, self._bias))

    def _fit(self, mocks: Sequence[Sequence[Part]]) -> dict[str, float]:
        """By least squares, with a level for each mock. A faint member counts for less."""
        names = list(self._rows)
        design = [*(_TOWARDS_TABLE * np.eye(len(names), len(names) + len(mocks)))]
        targets = [*(_TOWARDS_TABLE * self._table)]
        for place, mock in enumerate(mocks):
            for part in mock:
                design.append(np.zeros(len(names) + len(mocks)))
                weight = math.sqrt(part.found)
                design[-1][[names.index(part.name), len(names) + place]] = weight
                targets.append(weight * math.log(part.found / part.expected))
        solution = np.linalg.lstsq(np.array(design), np.array(targets))[0]
        return dict(zip(names, solution.tolist(), strict=False))


def _apart(member: Member, row: Member, name: str) -> float:
    """From a mock's row: the share of settled bases that differ, or what their names suggest."""
    if member.is_known_member and row.is_known_member:
        return 0 if member.name == row.name or fit_of(name, member) > 2 else math.inf
    if split_lineage(member.lineage)[ORDER] != split_lineage(row.lineage)[ORDER]:
        return math.inf
    own, its = member.sequence.encode(), row.sequence.encode()
    if own and its:
        edits = edits_in_overlap(own, its.upper(), masked(its))
        if edits.bases >= _FEWEST_BASES and edits.sure <= _SAME_ORGANISM * edits.bases:
            return edits.sure / edits.bases
    # They may have been read from different primers, or have no sequence.
    is_alike = RELATIVE not in member.flags and (
        member.species == row.species or fit_of(name, member) > 2
    )
    return _SAME_ORGANISM if is_alike else math.inf
