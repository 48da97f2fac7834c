"""The runs in the served folder. All that the page knows of one is in its ``serve.json``."""

import hashlib
import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from bcs_dask.errors import UsageError
from bcs_dask.web.table import used_cells
from bcs_dask.web.uploads import safe_name

FORMAT_VERSION = 2
STATE, TRACES, SHEET = "serve.json", "traces", "sheet.tsv"
STORE, REPORT = "results.zarr", "report.html"
ITSELF = "-"  # stands for the served folder, where that is the output of a run

_editing = threading.RLock()  # the server's thread and the working one both edit states


@dataclass
class State:
    task: str = ""  # scan, solve or merge, from when it is asked for until it ends
    solved: bool = False  # the results are those of the table as it stands
    message: str = ""  # why the last task did not finish
    notes: list[str] = field(default_factory=list)
    drops: int = 0  # each lies in a numbered folder, so that none overwrites another
    drops_read: int = 0
    pair: bool = True
    dropped_sheet: str = ""
    columns: list[str] = field(default_factory=lambda: ["group"])  # the user's own
    rows: list[dict[str, Any]] = field(default_factory=list)  # see table.py
    merged_from: list[str] = field(default_factory=list)
    format_version: int = FORMAT_VERSION
    # Since format 2:
    facts: dict[str, dict[str, Any]] = field(default_factory=dict)  # see files.py
    sheets: list[str] = field(default_factory=list)  # tables that may be sample sheets
    given: dict[str, str] = field(default_factory=dict)  # other files and their roles: options.py
    drop_roles: dict[str, str] = field(default_factory=dict)  # of drops that were chosen for one
    options: dict[str, Any] = field(default_factory=dict)
    solved_as: str = ""  # the fingerprint that the results have
    revision: int = 0  # rises with each change, so that a tab can tell when another made one

    def fingerprint(self) -> str:
        """Of all that the results depend on."""
        given = {file: role for file, role in self.given.items() if role != "unused"}
        rows = sorted(json.dumps(cells, sort_keys=True) for cells in used_cells(self.rows))
        text = json.dumps([rows, given, self.options, self.merged_from], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class Run:
    name: str
    folder: Path

    @property
    def has_results(self) -> bool:
        return (self.folder / STORE).is_dir()

    @property
    def is_ours(self) -> bool:
        """Whether the page started it. Of one from ``bcs run`` it has only the results."""
        return (self.folder / STATE).is_file()

    def drop(self, number: int) -> Path:
        return self.folder / TRACES / str(number)

    def state(self) -> State:
        with _editing:
            if not self.is_ours:
                return State(solved=True)
            with suppress(ValueError, TypeError, KeyError):
                stored = json.loads((self.folder / STATE).read_bytes())
                if stored["format_version"] <= FORMAT_VERSION:
                    return State(**stored)
        raise UsageError(
            f"{self.folder / STATE} is damaged, or a later release wrote it. Upgrade bcs-dask, or "
            "remove that file: the results stay."
        )

    @contextmanager
    def editing(self) -> Iterator[State]:
        with _editing:
            state = self.state() if self.is_ours else State()
            if state.solved and not state.solved_as:  # as in format 1
                state.solved_as = state.fingerprint()
            yield state
            state.solved = state.solved_as == state.fingerprint()
            state.format_version, state.revision = FORMAT_VERSION, state.revision + 1
            draft = self.folder / f".{STATE}.draft"
            draft.write_text(json.dumps(asdict(state)), encoding="utf-8")
            os.replace(draft, self.folder / STATE)

    def changed(self) -> datetime:
        files = [path for name in (REPORT, STATE, STORE) if (path := self.folder / name).exists()]
        return datetime.fromtimestamp(files[0].stat().st_mtime).astimezone()


class Runs:
    """Each subfolder with results, or with a state, is a run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def all(self) -> list[Run]:
        found = [Run(ITSELF, self.folder), *(Run(p.name, p) for p in self.folder.iterdir())]
        # os.path.exists is False for a folder that may not be read, where pathlib would raise.
        return [r for r in found if any(os.path.exists(r.folder / n) for n in (STORE, STATE))]

    def named(self, name: str) -> Run | None:
        """Looked up in the listing, so that no path is ever built from a request."""
        return next((run for run in self.all() if run.name == name), None)

    def create(self, title: str) -> Run:
        stem = safe_name(f"{date.today()} {title[:60]}")
        folder, copy = self.folder / stem, 1
        while folder.exists():
            copy += 1
            folder = self.folder / f"{stem} ({copy})"
        folder.mkdir()
        run = Run(folder.name, folder)
        with run.editing():
            return run
