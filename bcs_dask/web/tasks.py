"""What the buttons set going: finding the samples, solving them, and merging runs."""

import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import bcs_dask
from bcs_dask.errors import UsageError
from bcs_dask.web import options, scanning, table
from bcs_dask.web.runs import SHEET, Run
from bcs_dask.web.scanning import Options, Progress

_EXAMPLE_SPECIES = (
    "Akkermansia muciniphila",
    "Bacteroides fragilis",
    "Cutibacterium acnes",
    "Enterococcus faecalis",
    "Pseudomonas aeruginosa",
    "Staphylococcus aureus",
)


class Defaults(NamedTuple):
    """What the server was started with."""

    options: Options
    settings: Mapping[str, Any]  # those of its settings file and environment that change results


def scan(run: Run, defaults: Defaults, progress: Progress) -> None:
    scanning.scan(run, defaults.options, progress)


def solve(run: Run, defaults: Defaults, progress: Progress) -> None:
    state, sheet = run.state(), run.folder / SHEET
    own, sequences = options.for_run(run, state), options.files_for(options.IDENTIFY, run, state)
    if sequences and state.rows:
        raise UsageError("Sequences to identify need a run of their own. Drop them on All runs.")
    if sequences:
        own = options.for_identify(run, state, defaults.settings)
        bcs_dask.identify(sequences, run.folder, progress=progress, **own)
    elif not state.rows:
        raise UsageError("There is nothing to solve yet. Add traces, or sequences to identify.")
    else:
        table.write_sheet(state.rows, state.columns, sheet)
        unused = state.facts.keys() - {cells.get("file") for cells in table.used_cells(state.rows)}
        own |= {"samples": sheet, "leave_out": scanning.in_full(run, unused), "progress": progress}
        bcs_dask.run(scanning.sources(run, state), run.folder, **{**defaults.options, **own})
    if without := options.left_out(state):
        bcs_dask.write_report(run.folder, without=without)
    _mark_solved(run)


def merge(run: Run, defaults: Defaults, progress: Progress) -> None:
    progress("Merging", 0, 0)
    bcs_dask.merge([run.folder.parent / name for name in run.state().merged_from], run.folder)
    _mark_solved(run)


def _mark_solved(run: Run) -> None:
    with run.editing() as state:
        state.solved_as = state.fingerprint()


def example(run: Run, defaults: Defaults, progress: Progress) -> None:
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
    scan(run, defaults, progress)


TASKS = {"scan": scan, "solve": solve, "merge": merge, "example": example}
