"""What the buttons set going: finding the samples, solving them, and merging runs."""

import logging
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bcs_dask
from bcs_dask.errors import UsageError
from bcs_dask.web import table
from bcs_dask.web.runs import SHEET, TRACES, Run

logger = logging.getLogger(__name__)

Progress = Callable[[str, int, int], None]
Options = Mapping[str, Any]  # for every call of run

_SHEET_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls")
_SHEETS_TRIED = 5  # a facility's folder may hold a table for each trace
_READ_ENDINGS = (".fastq", ".fq", ".fastq.gz", ".fq.gz")
_EXAMPLE_SPECIES = (
    "Akkermansia muciniphila",
    "Bacteroides fragilis",
    "Cutibacterium acnes",
    "Enterococcus faecalis",
    "Pseudomonas aeruginosa",
    "Staphylococcus aureus",
)


def scan(run: Run, options: Options, progress: Progress) -> None:
    """Fill the table from the drops that are not in it yet."""
    state = run.state()
    drops = [run.drop(number) for number in range(1, state.drops + 1)]
    new = drops[state.drops_read :]

    def find(folders: Sequence[Path], sheet: Path | None) -> list[table.Row]:
        sources = _sources(folders)
        with TemporaryDirectory() as scratch:
            grouping = {"samples": sheet} if sheet else {"pair": state.pair}
            found = bcs_dask.run(
                sources, scratch, dry_run=True, progress=progress, **grouping, **options
            )
            return table.found_rows(found, run.folder)

    for sheet in _sheets(new):
        try:
            rows = table.with_edits_of(state.rows, find(drops, sheet))
        except UsageError as error:
            logger.warning(f"Not used as a sample sheet: {error}")
        else:
            state.dropped_sheet = sheet.name
            logger.info(f"The table was filled from {sheet.name}.")
            break
    else:
        if state.drops_read and (run.has_results or state.dropped_sheet):
            rows = table.appended(state.rows, find(new, None))  # quick, and renames nothing
        else:
            rows = table.with_edits_of(state.rows, find(drops, None))  # a pair may span two drops
    with run.editing() as now:
        now.rows, now.columns = rows, table.own_columns(rows, now.columns)
        now.drops_read, now.dropped_sheet, now.solved = len(drops), state.dropped_sheet, False


def solve(run: Run, options: Options, progress: Progress) -> None:
    state, sheet = run.state(), run.folder / SHEET
    table.write_sheet(state.rows, state.columns, sheet)
    bcs_dask.run(run.folder / TRACES, run.folder, samples=sheet, progress=progress, **options)
    with run.editing() as state:
        state.solved = True


def merge(run: Run, options: Options, progress: Progress) -> None:
    progress("Merging", 0, 0)
    bcs_dask.merge([run.folder.parent / name for name in run.state().merged_from], run.folder)
    with run.editing() as state:
        state.solved = True


def example(run: Run, options: Options, progress: Progress) -> None:
    """Drop a few simulated traces, for a user who has none at hand."""
    progress("Simulating traces", 0, 0)
    with TemporaryDirectory() as scratch:
        names, plate = Path(scratch, "names.txt"), Path(scratch, "plate")
        names.write_text("\n".join(_EXAMPLE_SPECIES), encoding="utf-8")
        simulate = partial(bcs_dask.simulate_plate, plate, wells=8, richness=[1, 2, 3, 4])
        try:
            simulate(members=names)
        except UsageError:  # the user's own reference lacks them
            simulate()
        shutil.copytree(plate / "traces", run.drop(1), dirs_exist_ok=True)
        shutil.copy(plate / "truth.tsv", run.folder)
    with run.editing() as state:
        state.drops = 1
    scan(run, options, progress)


TASKS = {"scan": scan, "solve": solve, "merge": merge, "example": example}


def _sources(drops: Sequence[Path]) -> list[Path]:
    """FASTQ in a folder of traces is clutter, but FASTQ that was dropped by itself is meant."""
    filled = [drop for drop in drops if drop.is_dir()]
    if not filled:
        raise UsageError("No file arrived. Drop the files again.")
    reads = [f for drop in filled for f in drop.iterdir() if f.name.lower().endswith(_READ_ENDINGS)]
    return [*filled, *sorted(reads)]


def _sheets(drops: Sequence[Path]) -> list[Path]:
    """The tables that may be a sample sheet, those that were dropped by themselves first."""
    alone = [file for drop in drops for file in drop.glob("*.txt")]
    tables = [f for drop in drops for f in drop.rglob("*") if f.suffix.lower() in _SHEET_ENDINGS]
    files = [file for file in (*tables, *alone) if file.is_file() and file.name[0] not in ".~"]
    return sorted(files, key=lambda file: (len(file.parts), file.suffix == ".txt"))[:_SHEETS_TRIED]
