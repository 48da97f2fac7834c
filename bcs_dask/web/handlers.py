"""The addresses that the page calls."""

import asyncio
import json
import os
import shutil
from collections import defaultdict
from importlib.resources import files
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import IO, Any, TypeVar
from urllib.parse import quote

import bcs_dask
from bcs_dask.errors import BcsError
from bcs_dask.web import downloads, options, uploads
from bcs_dask.web.guard import Guarded, Refusal
from bcs_dask.web.runs import ITSELF, REPORT, Run, Runs
from bcs_dask.web.table import SHEET_COLUMNS, key_of
from bcs_dask.web.wording import report_for_page
from bcs_dask.web.worker import Worker

Value = TypeVar("Value")

_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css"}
_CHUNK_BYTES = 2**20
# The report has a policy of its own, which allows no request at all.
_REPORT_POLICY = "frame-ancestors 'self'"


class Handler(Guarded):
    @property
    def runs(self) -> Runs:
        return self.settings["runs"]

    @property
    def worker(self) -> Worker:
        return self.settings["worker"]

    def run(self, name: str) -> Run:
        if run := self.runs.named(name):
            return run
        raise Refusal(404, f"There is no run called {name} in {self.runs.folder}.")

    def idle_run(self, name: str) -> Run:
        """A run that may be changed now."""
        run = self.run(name)
        if not run.is_ours:
            raise Refusal(409, "This run was made in a terminal. Start a new one, and merge them.")
        if run.state().task:
            raise Refusal(409, "This run is at work. Wait for it, or cancel it.")
        return run

    def field(self, name: str, kind: type[Value]) -> Value:
        try:
            value = json.loads(self.body)[name]
        except (ValueError, KeyError, TypeError, RecursionError):
            value = None
        if not isinstance(value, kind):
            raise Refusal(400, f"The request lacks {name}.")
        return value

    def column_names(self) -> list[str]:
        columns = self.texts(self.field("columns", list))
        if {"", *SHEET_COLUMNS} & {column.strip().lower() for column in columns}:
            raise Refusal(400, "That name is taken. Choose another for the column.")
        return columns

    def texts(self, values: Any) -> list[str]:
        if not all(isinstance(value, str) for value in values):
            raise Refusal(400, "The request holds something other than text.")
        return list(values)


class Asset(Handler):
    def get(self, name: str | None) -> None:
        asset = files(__package__) / "assets" / (name or "index.html")
        if not asset.is_file():
            raise Refusal(404, "There is no such page.")
        self.set_header("Content-Type", f"{_TYPES[asset.name.split('.')[1]]}; charset=utf-8")
        self.write(asset.read_bytes())


class AllRuns(Handler):
    def get(self) -> None:
        runs = sorted(self.runs.all(), key=Run.changed, reverse=True)
        listed = [_listed(run) for run in runs]
        limit = uploads.MAX_UPLOAD_BYTES
        self.write({"folder": str(self.runs.folder), "runs": listed, "limit": limit})

    def post(self) -> None:
        self.write({"name": self.runs.create(self.field("title", str)).name})


def _listed(run: Run) -> dict[str, Any]:
    try:
        state = run.state()
        status = "at work" if state.task else "finished" if state.solved else "not run yet"
    except BcsError:
        status = "damaged"
    if status == "not run yet" and run.has_results:
        status = "unfinished"
    changed = run.changed().isoformat()
    return {"name": run.name, "title": run.folder.name, "status": status, "changed": changed}


class Merge(Handler):
    def post(self) -> None:
        sources = [self.run(name) for name in self.texts(self.field("runs", list))]
        if len(sources) < 2:
            raise Refusal(400, "Tick two runs or more.")
        run = self.runs.create(self.field("title", str).strip() or "study")
        with run.editing() as state:
            state.merged_from = ["." if each.name == ITSELF else each.name for each in sources]
        self.worker.ask(run, "merge")
        self.write({"name": run.name})


class Example(Handler):
    def post(self) -> None:
        run = self.runs.create("simulated example")
        self.worker.ask(run, "example")
        self.write({"name": run.name})


class OneRun(Handler):
    def get(self, name: str) -> None:
        run = self.run(name)
        state = run.state()
        if state.task:  # asked for several times a second, so without the table
            self.write({"task": state.task, "progress": self.worker.progress(run)})
            return
        exports = {format: label for format, (label, _) in downloads.EXPORTS.items()}
        more: dict[str, Any] = {
            "title": run.folder.name,
            "folder": str(run.folder),
            "has_results": run.has_results,
        }
        more |= {"files": downloads.files_of(run), "exports": exports, "roles": options.ROLES}
        more |= {"is_ours": run.is_ours, "settings": self.worker.defaults.settings, "facts": None}
        self.write(vars(state) | more)

    def patch(self, name: str) -> None:
        """Keep single corrections, so that those of another tab stay.

        A cell is its row's key, its column and its text, which is null for what was found.
        """
        cells, columns = self.field("cells", list), self.column_names()
        roles, chosen = self.field("given", dict), self.field("options", dict)
        is_valid = all(isinstance(cell, list) and len(cell) == 3 for cell in cells)
        is_valid &= {options.UNDECIDED, *options.ROLES} >= set(self.texts(roles.values()))
        if not is_valid or not all(v is None or options.is_valid(k, v) for k, v in chosen.items()):
            raise Refusal(400, "The request holds an unknown kind of correction.")
        self.texts([part for cell in cells for part in (*cell[:2], cell[2] or "")])
        with self.idle_run(name).editing() as state:
            rows = defaultdict(list)
            for row in state.rows:
                rows[key_of(row)].append(row)
            for key, column, text in cells:
                for row in rows[key]:
                    row["edits"] = _without_nulls(row["edits"] | {column: text})
            state.columns = list(dict.fromkeys([*state.columns, *columns]))
            state.given |= {file: role for file, role in roles.items() if file in state.given}
            state.options, state.message = _without_nulls(state.options | chosen), ""
        self.write({"revision": state.revision, "solved": state.solved})

    def put(self, name: str) -> None:
        """Replace all corrections at once."""
        columns, edits = self.column_names(), self.field("edits", list)
        with self.idle_run(name).editing() as state:
            if [row["file"] for row in state.rows] != self.field("files", list):
                raise Refusal(409, "The table was changed in another tab. Reload this page.")
            if len(edits) != len(state.rows) or not all(isinstance(e, dict) for e in edits):
                raise Refusal(400, "The request lacks the edits of each row.")
            for row, cells in zip(state.rows, edits, strict=True):
                row["edits"] = dict(zip(cells, self.texts(cells.values()), strict=True))
            state.columns = columns

    def delete(self, name: str) -> None:
        run = self.idle_run(name)
        if run.name == ITSELF:
            raise Refusal(409, "This folder holds the other runs, so it cannot be removed.")
        if run.has_results and self.get_query_argument("results", "") != "too":
            raise Refusal(409, "This run has results. Open it, and press Remove.")
        shutil.rmtree(run.folder)


def _without_nulls(cells: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in cells.items() if value is not None}


class Action(Handler):
    def post(self, name: str, action: str) -> None:
        if action == "cancel":
            return self.worker.cancel(self.run(name))
        run = self.idle_run(name)
        if action == "drops":
            with run.editing() as state:
                state.drops += 1
                if (role := self.get_query_argument("role", "")) in options.ROLES:
                    state.drop_roles[str(state.drops)] = role
            return self.write({"drop": state.drops})
        if action == "pair":
            with run.editing() as state:
                state.pair = self.field("pair", bool)
        starts = "merge" if run.state().merged_from else "solve"
        self.worker.ask(run, starts if action == "start" else "scan")


class Upload(Handler):
    """The body is one file. It has its name only once all of it has arrived."""

    SUPPORTED_METHODS = ("PUT",)
    _draft: IO[bytes] | None = None
    _trouble: OSError | None = None

    def admit(self, size: int) -> None:
        run, number = self.idle_run(self.path_args[0]), int(self.path_args[1])
        self._folder, self._name = run.drop(number), self.get_query_argument("name")
        if not 0 < number <= run.state().drops:
            raise Refusal(404, "There is no such drop.")
        if cause := uploads.refusal(run.folder, size):
            raise Refusal(413, f"{self._name} was not taken: {cause}")
        self._draft = NamedTemporaryFile(dir=run.folder, prefix=".upload-", delete=False)  # noqa: SIM115

    def data_received(self, chunk: bytes) -> None:
        try:
            if self._draft and not self._trouble:
                self._draft.write(chunk)
        except OSError as error:
            self._trouble = error

    def put(self, *_: str) -> None:
        if self._trouble or not self._draft:
            raise Refusal(507, f"{self._name} could not be kept: {self._trouble}")
        self._draft.close()
        place = uploads.free_place(self._folder, self._name)
        place.parent.mkdir(parents=True, exist_ok=True)
        os.replace(self._draft.name, place)

    def on_finish(self) -> None:
        if self._draft:
            self._draft.close()
            Path(self._draft.name).unlink(missing_ok=True)

    def on_connection_close(self) -> None:
        super().on_connection_close()
        self.on_finish()


class Download(Handler):
    async def get(self, name: str, what: str) -> None:
        run = self.run(name)
        if what == "view":
            if not (run.folder / REPORT).is_file():  # a run in a terminal that was interrupted
                await asyncio.to_thread(bcs_dask.write_report, run.folder)
            self.set_header("Content-Type", "text/html; charset=utf-8")
            self.set_header("Content-Security-Policy", _REPORT_POLICY)
            return self.write(report_for_page((run.folder / REPORT).read_bytes()))
        with TemporaryDirectory() as scratch:
            file = await asyncio.to_thread(self._made, run, what, Path(scratch))
            self.set_header("Content-Type", "application/octet-stream")
            named = f"attachment; filename*=UTF-8''{quote(file.name, errors='replace')}"
            self.set_header("Content-Disposition", named)
            await self._send(file)

    def _made(self, run: Run, what: str, scratch: Path) -> Path:
        if what in downloads.files_of(run):
            return run.folder / what
        if what in downloads.EXPORTS:
            rank = self.get_query_argument("rank", "species")
            return downloads.exported(run, what, rank, scratch)
        if what == "records":
            return downloads.records(run, scratch)
        if what == "everything":
            return downloads.everything(run, scratch)
        raise Refusal(404, f"This run has no {what}.")

    async def _send(self, path: Path) -> None:
        with open(path, "rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                self.write(chunk)
                await self.flush()


class Nowhere(Handler):
    def admit(self, size: int) -> None:
        raise Refusal(404, "There is no such page.")


ROUTES: list[Any] = [
    (r"/([a-z]+\.(?:js|css))?", Asset),
    (r"/runs", AllRuns),
    (r"/merge", Merge),
    (r"/example", Example),
    (r"/runs/([^/]+)", OneRun),
    (r"/runs/([^/]+)/(drops|scan|pair|start|cancel)", Action),
    (r"/runs/([^/]+)/drops/([0-9]{1,6})", Upload),
    (r"/runs/([^/]+)/files/([^/]+)", Download),
    (r".*", Nowhere),
]
