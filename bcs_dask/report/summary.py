"""The few lines that end a run in the terminal."""

import textwrap
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bcs_dask.report import wording
from bcs_dask.report.outputs import ABUNDANCE, REPORT, SAMPLES
from bcs_dask.report.tsv import one_line
from bcs_dask.results.reading import abundance_table, samples_table
from bcs_dask.results.schema import STORE_NAME

_FEW_SAMPLES = 8  # up to so many, the composition itself is shown
_MOST_MEMBERS = 12
_MOST_PROBLEMS = 10
_WIDTH = 100


def summarize(ds: xr.Dataset, out: str | Path) -> str:
    """The composition if samples are few, the failures, the counts, and where the files are."""
    samples = samples_table(ds)
    samples = samples[["sample", "status", "call", "message"]].assign(
        verdict=wording.verdicts(samples)
    )
    lines = _each_sample(ds, samples) if len(samples) <= _FEW_SAMPLES else _problems(samples)
    counts = [f"{n:,} {verdict}" for verdict, n in wording.count_verdicts(samples).items() if n]
    lines += [
        *wording.cautions(ds.attrs),
        f"{wording.counted(len(samples), 'sample')}: {', '.join(counts)}.",
        f"Open {str(out).rstrip('/')}/{REPORT}. Beside it: {ABUNDANCE}, {SAMPLES}, {STORE_NAME}.",
    ]
    # Names must not move the cursor or start a line of their own.
    return "\n".join(map(one_line, lines))


def _each_sample(ds: xr.Dataset, samples: pd.DataFrame) -> list[str]:
    abundance = abundance_table(ds)
    lines = []
    for sample in samples.itertuples():
        members = abundance[(abundance["sample"] == sample.sample) & (abundance["fraction"] > 0)]
        lines.append(_heading(sample))
        lines += [_member(member) for member in members.head(_MOST_MEMBERS).itertuples()]
        if len(rest := members["fraction"].iloc[_MOST_MEMBERS:]):
            lines.append(f"  {wording.percent(rest.sum()):>6}  {len(rest)} more, in {ABUNDANCE}")
        lines += [*_message(sample), ""]
    return lines


def _problems(samples: pd.DataFrame) -> list[str]:
    """Failed samples, and then doubtful ones while there is room."""
    problems = pd.concat([samples[samples["verdict"] == each] for each in ("failed", "doubtful")])
    lines = []
    for sample in problems.head(_MOST_PROBLEMS).itertuples():
        lines += [_heading(sample), *_message(sample)]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"... and {len(problems) - _MOST_PROBLEMS:,} more to check, in {SAMPLES}")
    return [*lines, ""] if lines else []


def _heading(sample: Any) -> str:
    return f"{sample.sample}  [{wording.describe_result(sample.verdict, sample.call)}]"


def _message(sample: Any) -> list[str]:
    return textwrap.wrap(
        sample.message,
        _WIDTH,
        initial_indent="  ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _member(member: Any) -> str:
    flags = wording.split_list(member.flags)
    alternatives = wording.split_list(member.alternatives)
    name = wording.member_name(member.species, flags)
    if alternatives:
        more = len(alternatives) - 1
        name += f" (or {alternatives[0]}{f', or {more} more' if more else ''})"
    remarks = [flag for flag in flags if flag not in wording.FLAGS_IN_NAME]
    if chance := wording.confidence(member.confidence):
        remarks.insert(
            0, f"confidence {chance}" + " (unsure)" * wording.is_unsure(member.confidence)
        )
    return f"  {wording.percent(member.fraction):>6}  {', '.join([name, *remarks])}"
