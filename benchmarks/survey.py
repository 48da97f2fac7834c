"""How time and memory grow with the batch, and what a sample costs the scheduler. Linux only.

    python -m benchmarks.survey [--samples 1000 --samples 10000] [--workers 2] [--solve-all]

The files are copies of a few simulated samples of one or two members. A worker solves each of those
once, and then repeats its answer, so that the batch's own machinery is all that takes time. Every
file is still read, and every result sent and stored in full. Client, scheduler and workers are
separate processes, so that each has its own figures.
"""

import multiprocessing
import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import numpy as np
import psutil
from distributed import Client

import bcs_dask
from bcs_dask.batch.task_input import TaskInput
from bcs_dask.cluster.launcher import ONE_THREAD
from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.embedded import EMBEDDED
from bcs_dask.peaks.model import load_model
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.results.journal import Finished
from bcs_dask.results.slots import in_slot
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.traces.abif import encode_abif

PRIMER = "1492R"
FULL_LENGTH = 1520  # a record this long holds the primer site
MIXED_SHARE = 0.25  # of the samples hold two members
DISTINCT = 48  # samples, which are solved first so that no row pays for building or compiling
USUAL_SAMPLE = 0.25  # seconds on one core with the embedded reference, for the estimate
MEGABYTE = 1e6
MARK = 0.6  # ms a sample, for the scheduler and for the client


def write_reference(path: Path, size: int) -> np.ndarray:
    """One record each of ``size`` genera. Returns their reads."""
    genera = {r.genus: r for r in read_references([EMBEDDED]) if len(r.sequence) >= FULL_LENGTH}
    records = list(genera.values())[:: len(genera) // size][:size]
    path.write_text("".join(f">{r.id} {r.species}\n{r.sequence}\n" for r in records))
    return make_dictionary(records, resolve_primer(PRIMER), load_model(None)).bases


def write_traces(reads: np.ndarray, length: int, folder: Path) -> list[Path]:
    model, rng = load_model(None), np.random.default_rng(0)
    folder.mkdir()
    for number in range(DISTINCT):
        members = rng.choice(reads, 1 + (rng.random() < MIXED_SHARE), replace=False)
        fractions = rng.dirichlet(np.full(len(members), 8))
        signal = simulate_trace(members, fractions, model, rng, length=length)
        (folder / f"{number}.ab1").write_bytes(encode_abif(signal))
    return sorted(folder.iterdir())


def write_survey(traces: list[Path], samples: int, folder: Path) -> None:
    """Links, in plates of 384."""
    for number in range(samples):
        plate = folder / f"plate{number // 384:03d}"
        plate.mkdir(parents=True, exist_ok=True)
        os.link(traces[number % len(traces)], plate / f"{number:06d}.ab1")


def repeat_answers() -> None:
    """On a worker: the trivial solver."""
    from bcs_dask.batch import task

    solve, answers = task.solve, {}

    def repeated(given: TaskInput) -> Finished:
        if given.digests not in answers:
            answers[given.digests] = solve(given)
        first, (slot,) = answers[given.digests], given.slots
        reads = [read | {"slot": slot} for read in first.entry.reads]
        entry = replace(first.entry, key=given.key, slots=[slot], reads=reads)
        return Finished(entry, {in_slot(name, slot): c for name, c in first.chunks.items()})

    task.solve = repeated


def peak_megabytes(pid: int) -> float:
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]
    return int(kilobytes) * 1024 / MEGABYTE


def cpu_seconds(pid: int) -> float:
    return sum(psutil.Process(pid).cpu_times()[:2])


@contextmanager
def cluster(workers: int, solve_all: bool) -> Iterator[tuple[str, int, list[int]]]:
    """The address, the scheduler's pid and the workers' pids."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    commands = [["distributed.cli.dask_scheduler", f"--port={port}"]]
    commands += [["distributed.cli.dask_worker", address, "--nthreads=1", "--no-nanny"]] * workers
    processes = [
        subprocess.Popen([sys.executable, "-m", *command, *local], stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(workers, timeout=60)
            if not solve_all:
                client.run(repeat_answers)
        yield address, processes[0].pid, [process.pid for process in processes[1:]]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def run_client(scheduler_pid: int, *where: Any, **options: Any) -> dict[str, float]:
    """One batch, in a process that does nothing else. Costs are taken while samples are solved."""
    marks = []

    def mark() -> None:
        marks.append([time.monotonic(), cpu_seconds(os.getpid()), cpu_seconds(scheduler_pid)])

    def progress(stage: str, done: int, total: int) -> None:
        if stage == "Solving samples" and done in (0, total):
            mark()

    run = bcs_dask.run
    mark()
    results = run(*where, progress=progress, **options)
    mark()
    peak = peak_megabytes(os.getpid())
    before, solving, after = np.diff(marks, axis=0)
    each = 1000 / results.sizes["sample"]
    run(*where, **options)
    return {
        "failed": int((results["status"] == "failed").sum()),
        "whole run, s": before[0] + solving[0] + after[0],
        "solving, ms a sample": solving[0] * each,
        "scheduler CPU, ms a sample": solving[2] * each,
        "client CPU, ms a sample": solving[1] * each,
        "client CPU to list the files, s": before[1],
        "client CPU for tables and report, s": after[1],
        "run again, s": time.monotonic() - marks[-1][0],
        "client peak, MB": peak,
    }


def measure(
    traces: list[Path], samples: int, workers: int, solve_all: bool, **options: Any
) -> dict[str, float]:
    spawn = multiprocessing.get_context("spawn")
    with (
        TemporaryDirectory() as scratch,
        cluster(workers, solve_all) as (address, scheduler, worker_pids),
    ):
        survey, out = Path(scratch, "survey"), Path(scratch, "out")
        write_survey(traces, samples, survey)
        bcs_dask.run(traces, f"{out}-warm-up", scheduler=address, **options)
        with ProcessPoolExecutor(1, spawn) as client:
            row = client.submit(run_client, scheduler, survey, out, scheduler=address, **options)
        stored = sum(path.stat().st_size for path in (out / "results.zarr").rglob("*"))
        return {
            "samples": samples,
            "workers": workers,
            **row.result(),
            "scheduler peak, MB": peak_megabytes(scheduler),
            "worker peak, MB": max(map(peak_megabytes, worker_pids)),
            "store, kB a sample": stored / 1000 / samples,
        }


def report(rows: list[dict[str, float]]) -> None:
    for name in rows[0]:
        print(f"| {name} | {' | '.join(f'{round(row[name], 2):g}' for row in rows)} |")
        if name == "samples":
            print("|---" * (1 + len(rows)) + "|")
    for part in ("scheduler", "client"):
        cost = rows[-1][f"{part} CPU, ms a sample"]
        print(
            f"The {part} spends {cost:.2f} ms a sample (at most {MARK}). An estimate: it feeds "
            f"{1000 * USUAL_SAMPLE / cost:.0f} workers at {USUAL_SAMPLE} s a sample."
        )


@click.command(help=__doc__)
@click.option("--samples", multiple=True, default=[1000, 10_000], show_default=True)
@click.option("--workers", multiple=True, default=[2], show_default=True)
@click.option("--solve-all", is_flag=True, help="Solve every file, to compare numbers of workers.")
@click.option("--references", default=8, help="Records in the reference.", show_default=True)
@click.option("--length", default=800, help="Bases in a read.", show_default=True)
def main(
    samples: list[int], workers: list[int], solve_all: bool, references: int, length: int
) -> None:
    os.environ.update(ONE_THREAD)
    with TemporaryDirectory() as scratch:
        reference = Path(scratch, "reference.fasta")
        traces = write_traces(write_reference(reference, references), length, Path(scratch, "few"))
        options = {"primer": PRIMER, "reference": reference}
        report([measure(traces, *size, solve_all, **options) for size in product(samples, workers)])


if __name__ == "__main__":
    main()
