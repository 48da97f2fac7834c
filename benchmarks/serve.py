"""How soon ``bcs serve`` answers one more trace, and how large and slow its report gets.

    python -m benchmarks.serve DATA [--wells 96] [--samples 10000]

It needs Chromium and the ``test`` extra. Run it on an idle machine, with the dictionary cached.
"""

import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click
from playwright.sync_api import Page, sync_playwright

import bcs_dask
from bcs_dask.results.reading import read_outcome
from benchmarks.tables import markdown
from tests.browser import QUIET
from tests.results.stores import write_results

TRIES = 3
ANSWER = ".answer:visible"


@contextmanager
def server(folder: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "bcs_dask", "serve", str(folder), "--port=0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.findall(r"http\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


def answer_seconds(page: Page, traces: Sequence[Path]) -> float:
    """From the drop until the report shows its first sentence, with Run pressed at once."""
    start = time.perf_counter()
    page.set_input_files("#choose-files", traces)
    page.wait_for_selector("#working", state="visible")
    page.click("#start")
    page.frame_locator("#result iframe").locator(ANSWER).wait_for()
    return time.perf_counter() - start


def figures(page: Page, data: Path, wells: int, samples: int) -> Iterator[tuple[str, str]]:
    blends = sorted((data / "blends" / "1492R").glob("*.ab1"))[:wells]
    more = sorted((data / "isolates" / "1492R").glob("*.ab1"))
    with TemporaryDirectory() as scratch:
        with server(Path(scratch)) as address:
            page.goto(address)
            answer_seconds(page, blends)
            (plate,) = Path(scratch).glob("*/report.html")
            yield f"The report of {len(blends)} blends", f"{plate.stat().st_size / 1e6:.1f} MB"
            seconds = median(answer_seconds(page, [trace]) for trace in more[:TRIES])
            yield "One more trace in that run, from drop to report", f"{seconds:.1f} s"
            times = []
            for trace in more[TRIES : 2 * TRIES]:
                page.click("#home-link")
                page.wait_for_selector("#home", state="visible")
                times.append(answer_seconds(page, [trace]))
            yield "One more trace as a run of its own", f"{median(times):.1f} s"

        ds, survey = bcs_dask.open_results(plate.parent), Path(scratch, "survey")
        outcomes = [replace(read_outcome(ds, name), reads=()) for name in ds["sample"].values]
        write_results(survey, {f"s{n}": o for n, o in enumerate(islice(cycle(outcomes), samples))})
        report, start = Path(bcs_dask.write_report(survey)), time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_selector("#samples tbody tr")
        seconds = time.perf_counter() - start
        measured = f"{report.stat().st_size / 1e6:.1f} MB, opens in {seconds:.1f} s"
        yield f"The report of {samples:,} copies of those, without traces", measured


@click.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--wells", default=96, show_default=True)
@click.option("--samples", default=10_000, show_default=True)
def main(data: Path, wells: int, samples: int) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page()
        page.set_default_timeout(600_000)
        rows = figures(page, data, wells, samples)
        click.echo(markdown([{"what": what, "measured": measured} for what, measured in rows]))


if __name__ == "__main__":
    main()
