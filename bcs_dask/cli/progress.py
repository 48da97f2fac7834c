"""Progress and notes on standard error: bars on a terminal, occasional lines in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

LOG_INTERVAL = 10  # seconds between lines, so that a day's job leaves a log that can be read


@contextmanager
def show_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a ``progress(stage, done, total)`` callback, and show the package's notes meanwhile."""
    logger = logging.getLogger("bcs_dask")
    handler, level = _Notes(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with _bars() if sys.stderr.isatty() else _lines() as progress:
            yield progress
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, since a live bar replaces the stream to print above itself.
        print(record.getMessage(), file=sys.stderr)


@contextmanager
def _lines() -> Iterator[Callable[[str, int, int], None]]:
    last_line = time.monotonic()

    def progress(stage: str, done: int, total: int) -> None:
        nonlocal last_line
        if done == total or time.monotonic() - last_line > LOG_INTERVAL:
            click.echo(f"{stage}: {done} of {total}", err=True)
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
