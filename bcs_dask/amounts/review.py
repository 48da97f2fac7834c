"""What the batch as a whole says of each sample: the entry to this room."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bcs_dask.amounts import columns
from bcs_dask.amounts.blanks import Blanks, as_control
from bcs_dask.amounts.cells import Cells, cells_of
from bcs_dask.amounts.copies import CopyNumbers
from bcs_dask.amounts.factors import Factors
from bcs_dask.amounts.host import with_host
from bcs_dask.amounts.mocks import check_mock
from bcs_dask.amounts.strays import Neighbours
from bcs_dask.outcome import Outcome
from bcs_dask.sample_info import SampleInfo

PASSED = "This mock passed"  # how the remark on a good one starts


class Reviewed(NamedTuple):
    outcome: Outcome
    remarks: list[str]  # for its message. Unlike its notes, they are no warning.
    cells: list[Cells]


class Review:
    def __init__(
        self,
        samples: Sequence[SampleInfo],
        controls: Mapping[str, Outcome],
        neighbours: Neighbours,
        copies: CopyNumbers | None,
    ) -> None:
        """``controls`` are the outcomes of the blanks and mocks. Without ``copies``, no cells."""
        controls = {name: with_host(outcome) for name, outcome in controls.items()}
        blanks = ((s, controls[s.name]) for s in samples if s.control and s.name in controls)
        self._blanks, self._neighbours = Blanks(blanks, samples), neighbours
        self._verdicts = {
            name: check_mock(expected, controls[name])
            for name, expected in columns.mocks(samples).items()
            if name in controls
        }
        self._factors = copies and Factors(list(self._verdicts.values()), copies)
        self._totals = columns.totals(samples) if copies else {}

    def of(self, sample: SampleInfo, well: str, outcome: Outcome) -> Reviewed:
        outcome = with_host(outcome)
        outcome = as_control(outcome) if sample.control else self._blanks.flag(sample, outcome)
        outcome, remarks = self._neighbours.flag(sample, well, outcome)
        if verdict := self._verdicts.get(sample.name):
            sentence = f"This mock {verdict.sentence()}"
            if verdict.passed:
                remarks.append(sentence)
            else:
                outcome = replace(outcome, notes=(sentence, *outcome.notes))
        if not self._factors:
            return Reviewed(outcome, remarks, [Cells()] * len(outcome.members))
        total = self._totals.get(sample.name, math.nan)
        return Reviewed(outcome, remarks, cells_of(outcome.members, self._factors, total))
