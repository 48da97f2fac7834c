"""The records' files."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
import xarray as xr

from bcs_dask.report import answers, origin, wording
from bcs_dask.report.advice import notes_of
from bcs_dask.report.composition import members_table
from bcs_dask.report.controls import control_lines
from bcs_dask.report.page.overview import sheet_columns
from bcs_dask.report.records.strip import HEIGHT, strip_of
from bcs_dask.report.shares import Shares
from bcs_dask.results.folder import Folder
from bcs_dask.results.output_names import RECORDS
from bcs_dask.results.reading import read_outcomes, samples_table

# What one page has room for.
MOST_MEMBERS, IN_FULL, MOST_STRIPS = 12, 5, 2
_LONGEST_NAME = 60  # letters, of up to four bytes each
_UNSAFE = re.compile(r"[^\w.+-]+|^[.-]|(?i:^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$)))")


def record_files(
    stored: xr.Dataset, out: str | Path, shares: Shares
) -> Iterator[tuple[str, bytes]]:
    """Each sample's, by its name within the results' folder."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.globals |= {"answers": answers, "wording": wording, "height": HEIGHT}
    template = environment.from_string((files(__package__) / "record.html.j2").read_text("utf-8"))
    ds = shares.of(stored)
    samples, rows_of = samples_table(ds), defaultdict(list)
    for row in members_table(ds).itertuples():
        rows_of[row.sample].append(row)
    shared = {
        "title": posixpath.basename(Folder(out).root),
        "controls": control_lines(stored),
        "cautions": [*wording.cautions(ds.attrs), *filter(None, [shares.remark(ds)])],
        "shows_cells": shares.cells,
        "origin": origin.sentence(ds, out),
    }
    columns, names = sheet_columns(ds, samples), samples["sample"].tolist()
    for file, sample, cells, verdict, notes, outcome in zip(
        _file_names(names),
        samples.drop(columns=columns).itertuples(),
        samples[columns].to_numpy(),
        wording.verdicts(samples),
        notes_of(ds),
        read_outcomes(stored, names),
        strict=True,
    ):
        rows = rows_of[sample.sample]
        file_names = [wording.file_name(path) for path in wording.split_list(sample.files)]
        facts = [("Well", sample.well), *zip(columns, cells, strict=True)]
        strips = [(read, strip) for read in outcome.reads if (strip := strip_of(read))]
        page = template.render(
            shared,
            sample=sample,
            result=wording.describe_result(verdict, sample.call),
            answer=answers.sample_answer(sample, rows),
            notes=notes,
            members=rows[:MOST_MEMBERS],
            others=[row.fraction for row in rows[MOST_MEMBERS:]],
            in_full=len(rows) <= IN_FULL,
            facts=[*facts, ("Files", ", ".join(file_names))],
            strips=strips[:MOST_STRIPS],
            short_reads=outcome.short_reads,
        )
        yield posixpath.join(RECORDS, file), page.encode(errors="backslashreplace")


def _file_names(samples: Sequence[str]) -> Iterator[str]:
    """Valid on every system, and all different also where case does not count."""
    taken: set[str] = set()
    for sample in samples:
        name = stem = _UNSAFE.sub("_", sample)[:_LONGEST_NAME] or "_"
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}_{copy}"
        taken.add(name.casefold())
        yield f"{name}.html"
