"""The few lines that end a run in the terminal."""

import json
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bcs_dask.report import answers, wording
from bcs_dask.report.advice import shared_advice
from bcs_dask.report.controls import control_lines
from bcs_dask.report.outputs import REPORT
from bcs_dask.report.tables import ABUNDANCE, FASTA, SAMPLES, VARIANTS
from bcs_dask.report.tsv import one_line
from bcs_dask.results.folder import Folder
from bcs_dask.results.output_names import written
from bcs_dask.results.reading import abundance_table, samples_table
from bcs_dask.results.schema import STORE_NAME

_FEW_SAMPLES = 8  # up to so many, the composition itself is shown
_MOST_MEMBERS = 12
_MOST_PROBLEMS = 10
_MOST_NAMES = 3  # of the samples that share a problem, or of the species in a tie
_WIDTH = 100


def summarize(ds: xr.Dataset, out: str | Path) -> str:
    """The composition if samples are few, the failures, the counts, and where the files are."""
    samples, abundance = samples_table(ds), abundance_table(ds)
    own = samples[["sample", "status", "call", "message", "files", "detection_limit", "variant"]]
    own = own.assign(verdict=wording.verdicts(samples), short_reads=ds["short_reads"].values)
    few = len(samples) <= _FEW_SAMPLES
    lines = [
        part
        for line in control_lines(ds)
        for part in _wrapped(f"{'Warning: ' * line.is_warning}{line.text}", first="")
    ]
    lines += [""] * bool(lines)
    lines += _each_sample(own, abundance) if few else _problems(ds, own, abundance)
    counts = [
        f"{n:,} {verdict}{wording.of_them_mixed(verdict, samples)}"
        for verdict, n in wording.count_verdicts(samples).items()
        if n
    ]
    beside = ", ".join([ABUNDANCE, SAMPLES, VARIANTS, FASTA, *written(Folder(out)), STORE_NAME])
    lines += [
        *wording.cautions(ds.attrs),
        f"{wording.counted(len(samples), 'sample')}: {', '.join(counts)}.",
        *_library_line(samples, abundance),
        f"Open {str(out).rstrip('/')}/{REPORT}. Beside it: {beside}.",
    ]
    # Names must not move the cursor or start a line of their own.
    return "\n".join(map(one_line, lines))


def _library_line(samples: pd.DataFrame, abundance: pd.DataFrame) -> list[str]:
    pure = samples.loc[(samples["call"] == "pure") & ~samples["control"], "sample"]
    mains = abundance[abundance["sample"].isin(pure)].drop_duplicates("sample")
    counts = Counter(filter(None, mains.get("library_status", ())))
    told = ", ".join(f"{number:,} {status}" for status, number in sorted(counts.items()))
    return [f"The pure samples against the library: {told}."] * bool(told)


def _each_sample(samples: pd.DataFrame, abundance: pd.DataFrame) -> list[str]:
    lines: list[str] = []
    first_with: dict[str, str] = {}
    for sample in samples.itertuples():
        members = abundance[(abundance["sample"] == sample.sample) & (abundance["fraction"] > 0)]
        lines.append(_heading(sample))
        lines += [line for row in members.head(_MOST_MEMBERS).itertuples() for line in _member(row)]
        if len(rest := members["fraction"].iloc[_MOST_MEMBERS:]):
            lines.append(f"  {wording.percent(rest.sum()):>6}  {len(rest)} more, in {ABUNDANCE}")
        if len(members) and (limit := wording.percent(sample.detection_limit)):
            lines.append(f"  Detection limit: {limit}.")
        if cut := json.loads(sample.short_reads or "{}").get("cut"):
            lines += _wrapped(f"Found on the reads, and cut: {', '.join(cut)}.")
        if sample.variant:
            lines.append(f"  Its sequence is {sample.variant} in {FASTA}.")
        if sample.message:
            first = first_with.setdefault(sample.message, sample.sample)
            lines += _wrapped(sample.message if first == sample.sample else f"As for {first}.")
        lines.append("")
    return lines


def _problems(ds: xr.Dataset, samples: pd.DataFrame, abundance: pd.DataFrame) -> list[str]:
    """Those of failed samples, and then of doubtful ones while there is room."""
    advice, lines = shared_advice(ds, samples, abundance), []
    for text, places in advice[:_MOST_PROBLEMS]:
        rows = list(samples.iloc[places[:_MOST_NAMES]].itertuples())
        more = [f"{len(places) - len(rows):,} more"] * (len(places) > len(rows))
        names = wording.listed([*(row.sample for row in rows), *more])
        lines += [names if len(places) > 1 else _heading(rows[0]), *_wrapped(text)]
    if rest := {place for each in advice[_MOST_PROBLEMS:] for place in each.samples}:
        lines.append(f"... and {len(rest):,} more to check, in {SAMPLES}")
    return [*lines, ""] if lines else []


def _heading(sample: Any) -> str:
    return f"{sample.sample}  [{wording.describe_result(sample.verdict, sample.call)}]"


def _wrapped(text: str, first: str = "  ") -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _member(member: Any) -> list[str]:
    """The label, and under it what it stands for and what it rests on."""
    remarks = filter(None, [member.label, answers.how_sure(member), *answers.flags_to_show(member)])
    below = [answers.nearest_record(member), answers.in_cells(member), answers.in_library(member)]
    species = answers.tied_species(member)
    if any(name.split()[-1] not in member.label for name in species):
        below.insert(0, f"one of {wording.listed(answers.first_few(species, _MOST_NAMES), 'or')}")
    first = f"  {wording.percent(member.fraction):>6}  {', '.join(remarks)}"
    return [first, *(f"{'':12}{line}" for line in below if line)]
