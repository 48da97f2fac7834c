"""From a run's drops to its table.

The table is made anew from all files and all sheets each time, so it does not matter when they
came. Only the look into each file, which takes time, is done once.
"""

import logging
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import bcs_dask
from bcs_dask.errors import UsageError
from bcs_dask.web import files, table
from bcs_dask.web.options import IDENTIFY, UNDECIDED, UNUSED
from bcs_dask.web.runs import Run, State

if TYPE_CHECKING:
    import xarray as xr

logger = logging.getLogger(__name__)

Progress = Callable[[str, int, int], None]
Options = Mapping[str, Any]  # for every call of run

_SHEET_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".txt")
_SHEETS_TRIED = 5  # a facility may give a table for each trace
_READS = re.compile(r"(?i)\.(fastq|fq)(\.(gz|bz2|xz))?$")
_FASTA = re.compile(r"(?i)\.(fasta|fas?|fna|seq|qza)(\.(gz|bz2|xz))?$")
_FASTA_LISTED = 5  # from a folder of traces, which may have one for each
_NO_TRACES = "No traces in "


def scan(run: Run, options: Options, progress: Progress) -> None:
    state, scanner = run.state(), _Scanner(run, options, progress)
    # A run of format 1 has rows but no facts, so all its drops are looked into again.
    first_new = state.drops_read + 1 if state.facts or not state.rows else 1
    new = range(first_new, state.drops + 1)
    if new and not any(run.drop(number).is_dir() for number in new):
        logger.warning("No file arrived. Drop the files again.")
    trouble = ""
    for number in (number for number in new if run.drop(number).is_dir()):
        trouble = scanner.look_into(number, state) or trouble
    heirs = files.replaced(state.facts)
    if again := [old for old, heir in heirs.items() if max(map(files.drop_of, (old, heir))) in new]:
        names = ", ".join(map(files.name_of, again[:3])) + ", ..." * (len(again) > 3)
        logger.warning(f"Files that came again, or mended, count once ({len(again)}): {names}")
    rows = scanner.rows(state, heirs.keys(), new) if state.facts else []
    with run.editing() as now:
        now.rows = table.with_edits_of(now.rows, rows, heirs)
        now.columns, now.drops_read = table.own_columns(now.rows, now.columns), state.drops
        now.facts, now.sheets, now.given = state.facts, state.sheets, state.given
        now.dropped_sheet = state.dropped_sheet
    if trouble and not (rows or state.given):
        raise UsageError(trouble)
    if trouble:
        logger.warning(trouble)


def sources(run: Run, state: State) -> list[Path]:
    """The drops that hold traces or reads."""
    names = state.facts or (row["file"] for row in state.rows if row["file"])
    return _sources([run.drop(number) for number in sorted(set(map(files.drop_of, names)))])


def _sources(drops: Sequence[Path]) -> list[Path]:
    """FASTQ in a folder of traces is clutter, but FASTQ that was dropped by itself is meant."""
    return [*drops, *sorted(f for drop in drops for f in drop.iterdir() if _READS.search(f.name))]


def in_full(run: Run, names: Collection[str]) -> list[str]:
    """As a dry run names them. A path inside an archive has slashes on every system."""
    return [
        spelling
        for name in names
        for depth in range(name.count("/") + 1)
        for spelling in [f"{run.folder}{os.sep}{name.replace('/', os.sep, depth)}"]
    ]


class _Scanner:
    def __init__(self, run: Run, options: Options, progress: Progress) -> None:
        self._run, self._options, self._progress = run, options, progress

    def look_into(self, number: int, state: State) -> str:
        """Add a drop's files to the state. If it holds nothing of use, say so."""
        drop = self._run.drop(number)
        paths = sorted(f for f in drop.rglob("*") if f.is_file() and f.name[0] not in ".~")
        if role := state.drop_roles.get(str(number)):
            is_folder = role == "members" and len(paths) > 1  # of the members' pure traces
            state.given |= dict.fromkeys(map(self._short, [drop] if is_folder else paths), role)
            return ""
        trouble, found, sheets = "", {}, []
        try:
            looked, _ = self._dry_run(_sources([drop]), dry_run=True, pair=False)
            found, sheets = self._facts(looked), looked.attrs["sheets"]
        except UsageError as error:
            trouble = str(error)
        state.facts |= found
        stems = {files.name_of(file).partition(".")[0] for file in found}
        others = [path for path in paths if path.name.partition(".")[0] not in stems]
        tables = [p for p in others if p.parent == drop and p.suffix.lower() in _SHEET_ENDINGS]
        tables = sorted(tables, key=lambda path: path.suffix == ".txt")[:_SHEETS_TRIED]
        state.sheets = list(dict.fromkeys([*state.sheets, *map(self._short, [*sheets, *tables])]))
        fasta = [path for path in others if _FASTA.search(path.name)]
        for path in fasta[: _FASTA_LISTED if found else None]:
            is_clutter = found and path.parent != drop
            role = UNUSED if is_clutter else UNDECIDED if state.facts else IDENTIFY
            state.given[self._short(path)] = role
        if found:  # Sequences that came first were taken for the run's samples, which they are not.
            state.given |= {file: UNDECIDED for file, own in state.given.items() if own == IDENTIFY}
        is_expected = trouble.startswith(_NO_TRACES) and (fasta or (tables and state.facts))
        return "" if is_expected else trouble

    def rows(self, state: State, gone: Collection[str], new: range) -> list[table.Row]:
        def grouped(leave_out: Collection[str], **grouping: Any) -> list[table.Row]:
            given, names = sources(self._run, state), in_full(self._run, leave_out)
            return self._dry_run(given, dry_run="names", leave_out=names, **grouping)[1]

        by_names, by_sheets = grouped(gone, pair=state.pair), []
        present = [row["file"] for row in by_names]
        for sheet in state.sheets:
            others = {*gone, *files.not_meant_by(sheet, present)}
            try:
                by_sheets.append(grouped(others, samples=self._run.folder / sheet))
            except UsageError as error:  # Its files may yet come, so it is tried again then.
                if files.drop_of(sheet) in new:
                    logger.warning(f"Not used as a sample sheet: {error}")
            else:
                state.dropped_sheet = files.name_of(sheet)
                if files.drop_of(sheet) in new:
                    logger.info(f"The table was filled from {state.dropped_sheet}.")
        return table.joined(by_names, by_sheets, state.facts)

    def _dry_run(self, given: Sequence[Path], **how: Any) -> tuple["xr.Dataset", list[table.Row]]:
        with TemporaryDirectory() as scratch:
            found = bcs_dask.run(given, scratch, progress=self._progress, **how, **self._options)
            return found, table.read_rows(found.attrs["sheet"], self._short)

    def _facts(self, looked: "xr.Dataset") -> dict[str, dict[str, Any]]:
        return {
            self._short(row.Index): {
                "detected": row.primer if row.detected else row.found,
                "problem": row.problem.rpartition(f"{files.name_of(self._short(row.Index))}: ")[2],
                "start_digest": row.start_digest,
                "size": int(row.size),
            }
            for row in looked.to_dataframe().itertuples()
        }

    def _short(self, path: str | Path) -> str:
        """Files are named from the run's folder, so that it can be moved."""
        return str(path).removeprefix(f"{self._run.folder}{os.sep}").replace(os.sep, "/")
