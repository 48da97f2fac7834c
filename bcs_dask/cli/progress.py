"""Progress and notes on standard error: bars on a terminal, occasional lines in a log."""

import logging
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import click

LOG_INTERVAL = 10  # seconds between lines, so that a day's job leaves a log that can be read


@contextmanager
def show_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a ``progress(stage, done, total)`` callback, and show the package's notes meanwhile."""
    logger = logging.getLogger("bcs_dask")
    handler, level = _Notes(), logger.level
    logger.addHandler(handler)
    wants_the_story = os.environ.get("BCS_LOG", "").strip().lower() == "debug"
    logger.setLevel(logging.DEBUG if wants_the_story else logging.INFO)
    try:
        with _bars() if sys.stderr.isatty() else _lines() as progress:
            yield progress
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def closing_remarks() -> Iterator[None]:
    """Hold back the notes that belong to the summary, and show them last, whatever happens."""
    logger, handler = logging.getLogger("bcs_dask"), _Remarks()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        for remark in handler.remarks:
            click.echo(remark)


class _Remarks(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.remarks: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "summary", False):
            self.remarks.append(_harmless(record))


def _harmless(record: logging.LogRecord) -> str:
    """A control character in a file's name would be a command to the terminal."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda m: ascii(m[0])[1:-1], record.getMessage())


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        handlers = logging.getLogger("bcs_dask").handlers
        if getattr(record, "summary", False) and any(isinstance(h, _Remarks) for h in handlers):
            return
        _tell(_harmless(record))


def _tell(line: str) -> None:
    with suppress(OSError):  # Work goes on, or is tidied up, though nobody is left to read this.
        # Looked up each time, since a live bar replaces the stream to print above itself.
        print(line, file=sys.stderr, flush=True)


@contextmanager
def _lines() -> Iterator[Callable[[str, int, int], None]]:
    last_line = time.monotonic()

    def progress(stage: str, done: int, total: int) -> None:
        nonlocal last_line
        if done == total or time.monotonic() - last_line > LOG_INTERVAL:
            _tell(f"{stage}: {done} of {total}")
            last_line = time.monotonic()

    yield progress


@contextmanager
def _bars() -> Iterator[Callable[[str, int, int], None]]:
    from rich import progress as rich
    from rich.console import Console

    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        refresh_per_second=4,
        redirect_stdout=False,
    )
    stages: dict[str, rich.TaskID] = {}

    def progress(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            stages[stage] = bars.add_task(stage)
        bars.update(stages[stage], completed=done, total=total)

    with bars:
        yield progress
