"""How the blanks and the mocks went, for the top of the summary and of the report."""

import math
from typing import NamedTuple

import xarray as xr

from bcs_dask.amounts import columns
from bcs_dask.amounts.copies import shipped_copy_numbers
from bcs_dask.amounts.factors import Factors
from bcs_dask.amounts.mocks import Verdict, check_mock
from bcs_dask.outcome import Outcome
from bcs_dask.report.wording import counted, listed, percent
from bcs_dask.results.reading import has_cells, outcomes_of, sample_infos

_MOST_TOLD = 4  # controls of each kind, those that failed first, and members of a blank


class Line(NamedTuple):
    text: str
    is_warning: bool


def control_lines(ds: xr.Dataset) -> list[Line]:
    samples = sample_infos(ds)
    blanks = outcomes_of(ds, [sample.name for sample in samples if sample.control])
    dirty = [
        _of_blank(name, outcome) for name, outcome in blanks.items() if outcome.call != "blank"
    ]
    clean = len(blanks) - len(dirty)
    verdicts = mock_verdicts(ds)
    mocks = [Line(f"The mock {n} {v.sentence()}", not v.passed) for n, v in verdicts.items()]
    lines = [*_first_of(dirty, "blank"), *_first_of(mocks, "mock")]
    if clean:
        lines.append(
            Line(f"{counted(clean, 'blank')} {'is' if clean == 1 else 'are'} clean.", False)
        )
    # The table of copies sets only the scale of the factors, which this error does not depend on.
    if len(verdicts) > 1 and has_cells(ds):
        error = Factors(list(verdicts.values()), shipped_copy_numbers()).held_out_error
        if not math.isnan(error):
            told = f"With each mock held out in turn, a share of cells is off by {percent(error)}"
            lines.append(Line(f"{told} on average.", False))
    return lines


def mock_verdicts(ds: xr.Dataset) -> dict[str, Verdict]:
    mocks = columns.mocks(sample_infos(ds))
    return {name: check_mock(mocks[name], own) for name, own in outcomes_of(ds, mocks).items()}


def _of_blank(name: str, outcome: Outcome) -> Line:
    held = [f"{m.label} ({percent(m.fraction)})" for m in outcome.members if m.fraction > 0]
    if len(held) > _MOST_TOLD:
        held[_MOST_TOLD:] = [f"{len(held) - _MOST_TOLD} more"]
    if held or outcome.call == "no fit":
        what = listed(held) or "a product that no reference fits"
        return Line(f"The blank {name} is not clean: it holds {what}.", True)
    return Line(f"The blank {name} could not be checked: it is {outcome.call}.", True)


def _first_of(lines: list[Line], kind: str) -> list[Line]:
    lines = sorted(lines, key=lambda line: not line.is_warning)
    if len(lines) <= _MOST_TOLD + 1:
        return lines
    rest = lines[_MOST_TOLD:]
    failed = sum(line.is_warning for line in rest)
    more = f"Of {len(rest):,} more {kind}s, {failed:,} did not pass: see samples.tsv."
    return [*lines[:_MOST_TOLD], Line(more, bool(failed))]
