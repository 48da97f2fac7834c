"""One thread that takes the runs' tasks in turn. Dask does their work."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from queue import SimpleQueue

from bcs_dask.errors import BcsError
from bcs_dask.web.runs import Run, Runs
from bcs_dask.web.scanning import Progress
from bcs_dask.web.tasks import TASKS, Defaults
from bcs_dask.web.wording import for_page

logger = logging.getLogger(__name__)

_STOP_WAIT = 5.0  # seconds for a task to save what it has, when the server ends
_CANCELLED = "Cancelled. What was finished is kept, and the next run goes on from there."
# Notes that the table or the report shows better, or that are stale once the work is done.
_NEEDLESS = re.compile(
    r"Paired |\d+ more pairs|No mate was found|Nothing has finished|Reusing "
    r"|\d+ files look like forward|.* looks like a sample sheet|Left out for having no row"
    r"|Rows of .* without a file"
    # Sheets and sequences, which the page lists by themselves.
    r"|Passed over files that are not traces: (\d \.(csv|tsv|xlsx?|fas?|fasta|fna)(, |\.$))+$"
)


class _Stopped(BcsError):
    """Raised in the progress callback, which ends a run as Ctrl-C does."""


@dataclass(frozen=True)
class _Progress:
    report: Progress

    def __call__(self, stage: str, done: int, total: int) -> None:
        self.report(stage, done, total)

    def while_waiting(self, stage: str) -> None:
        self.report(stage, 0, 0)


class Worker:
    """A task stays in its run's state until it ends, so the next server takes it up again."""

    def __init__(self, runs: Runs, defaults: Defaults) -> None:
        self.defaults = defaults
        self._waiting: SimpleQueue[Run | None] = SimpleQueue()
        self._current: Run | None = None
        self._progress = ("", 0, 0)
        self._cancelled = self._closing = False
        self._turn = threading.Lock()
        for run in runs.all():
            with suppress(BcsError):  # the page says so when that run is opened
                if run.state().task:
                    self._waiting.put(run)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def ask(self, run: Run, task: str) -> None:
        with run.editing() as state:
            state.task, state.message = task, ""
        self._waiting.put(run)

    def cancel(self, run: Run) -> None:
        with self._turn:
            if run == self._current:
                self._cancelled = True
            elif run.state().task:
                with run.editing() as state:
                    state.task, state.message = "", _CANCELLED

    def progress(self, run: Run) -> tuple[str, int, int]:
        if run != self._current:
            return ("Waiting for another run" if self._current else "Starting", 0, 0)
        return ("Stopping", 0, 0) if self._cancelled else self._progress

    def close(self) -> None:
        self._closing = True
        self._waiting.put(None)
        self._thread.join(_STOP_WAIT)

    def _work(self) -> None:
        while (run := self._waiting.get()) and not self._closing:
            try:
                self._take(run)
            except (BcsError, OSError) as error:  # its folder is gone, or its disk is full
                logger.warning(f"{run.name}: {error}")
            self._current = None

    def _take(self, run: Run) -> None:
        with self._turn:
            if not (task := run.state().task):
                return
            self._current, self._cancelled, self._progress = run, False, ("Starting", 0, 0)
        message = ""
        with _kept_notes() as notes:
            try:
                TASKS[task](run, self.defaults, _Progress(self._report))
            except (BcsError, OSError) as error:
                message = str(error)
            except Exception as error:
                logger.exception(f"Fault in {run.name}")
                message = f"The program met a fault ({error!r}). Please report it."
        if message and self._closing:
            return
        with run.editing() as state:
            state.task = ""
            told = (message, *(note for note in notes if not _NEEDLESS.match(note)))
            state.message, *state.notes = (for_page(text, run) for text in told)

    def _report(self, stage: str, done: int, total: int) -> None:
        if total or stage != self._progress[0]:
            self._progress = (stage, done, total)
        if self._cancelled or self._closing:
            raise _Stopped(_CANCELLED)


@contextmanager
def _kept_notes() -> Iterator[dict[str, None]]:
    """What this thread would tell a terminal, each note once."""
    notes: dict[str, None] = {}
    thread = threading.get_ident()

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread and not record.exc_info:
                notes[record.getMessage()] = None

    package, keeper = logging.getLogger("bcs_dask"), Keeper()
    level = package.level
    package.setLevel(logging.INFO)
    package.addHandler(keeper)
    try:
        yield notes
    finally:
        package.removeHandler(keeper)
        package.setLevel(level)
