"""How time and memory grow with the batch, and what a sample costs the scheduler. Linux only.

    python -m benchmarks.survey [--small 1000] [--large 10000]

Every file is a distinct simulated sample of one or two members. The reference is small and the
reads are short, so the batch machinery's share of the cost is larger than in real work. Client,
scheduler and workers are separate processes, so that each has its own figures.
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
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import numpy as np
import psutil
from distributed import Client

import bcs_dask
from bcs_dask.cluster.launcher import ONE_THREAD
from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.embedded import EMBEDDED
from bcs_dask.peaks.model import load_model
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.traces.abif import encode_abif

PRIMER = "1492R"
FULL_LENGTH = 1520  # a record this long holds the primer site
MIXED_SHARE = 0.25  # of the samples hold two members
WARM_UP = 8  # samples solved first, so that no row pays for building or compiling
USUAL_SAMPLE = 0.35  # seconds on one core with the embedded reference, for the estimate
MEGABYTE = 1e6


def write_reference(path: Path, size: int) -> np.ndarray:
    """One record each of ``size`` genera. Returns their reads."""
    genera = {r.genus: r for r in read_references([EMBEDDED]) if len(r.sequence) >= FULL_LENGTH}
    records = list(genera.values())[:: len(genera) // size][:size]
    path.write_text("".join(f">{r.id} {r.species}\n{r.sequence}\n" for r in records))
    return make_dictionary(records, resolve_primer(PRIMER), load_model(None)).bases


def write_traces(reads: np.ndarray, length: int, paths: list[Path]) -> None:
    model = load_model(None)
    for path in paths:
        rng = np.random.default_rng(int(path.stem))
        members = rng.choice(reads, 1 + (rng.random() < MIXED_SHARE), replace=False)
        fractions = rng.dirichlet(np.full(len(members), 8))
        path.write_bytes(encode_abif(simulate_trace(members, fractions, model, rng, length=length)))


def peak_megabytes(pid: int) -> float:
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]
    return int(kilobytes) * 1024 / MEGABYTE


def cpu_seconds(pid: int) -> float:
    return sum(psutil.Process(pid).cpu_times()[:2])


@contextmanager
def cluster(workers: int) -> Iterator[tuple[str, int, list[int]]]:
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
        yield address, processes[0].pid, [process.pid for process in processes[1:]]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def run_client(scheduler_pid: int, *where: Any, **options: Any) -> dict[str, float]:
    """One batch, in a process that does nothing else. Costs are taken while samples are solved."""
    marks = []

    def progress(stage: str, done: int, total: int) -> None:
        if stage == "Solving samples" and done in (0, total):
            marks.append([time.monotonic(), cpu_seconds(os.getpid()), cpu_seconds(scheduler_pid)])

    start = time.monotonic()
    results = bcs_dask.run(*where, progress=progress, **options)
    whole, peak = time.monotonic() - start, peak_megabytes(os.getpid())
    solving, client, scheduler = np.subtract(*marks[::-1]) * 1000 / results.sizes["sample"]
    start = time.monotonic()
    bcs_dask.run(*where, **options)
    return {
        "failed": int((results["status"] == "failed").sum()),
        "whole run, s": whole,
        "solving, ms a sample": solving,
        "client CPU, ms a sample": client,
        "scheduler CPU, ms a sample": scheduler,
        "run again, s": time.monotonic() - start,
        "client peak, MB": peak,
    }


def measure(traces: list[Path], workers: int, folder: Path, **options: Any) -> dict[str, float]:
    out = folder / f"{len(traces)}-on-{workers}"
    spawn = multiprocessing.get_context("spawn")
    with cluster(workers) as (address, scheduler, worker_pids):
        bcs_dask.run(traces[:WARM_UP], f"{out}-warm-up", scheduler=address, **options)
        with ProcessPoolExecutor(1, spawn) as client:
            row = client.submit(run_client, scheduler, traces, out, scheduler=address, **options)
        stored = sum(path.stat().st_size for path in (out / "results.zarr").rglob("*"))
        return {
            "samples": len(traces),
            "workers": workers,
            **row.result(),
            "scheduler peak, MB": peak_megabytes(scheduler),
            "worker peak, MB": max(map(peak_megabytes, worker_pids)),
            "store, kB a sample": stored / 1000 / len(traces),
        }


def report(one: dict[str, float], small: dict[str, float], large: dict[str, float]) -> None:
    print("| | small, one worker | small | large |\n|---|---|---|---|")
    for name in small:
        cells = (f"{round(row[name], 1):g}" for row in (one, small, large))
        print(f"| {name} | {' | '.join(cells)} |")
    pace, memory = "solving, ms a sample", "client peak, MB"
    print(f"\nTime for a sample, large over small: {large[pace] / small[pace]:.2f} (0.85 to 1.15)")
    print(f"Client memory, large over small: {large[memory] / small[memory]:.2f} (near 1)")
    print(f"Two workers over one: {one[pace] / small[pace]:.2f} (at least 1.6)")
    for part in ("scheduler", "client"):
        fed = 1000 * USUAL_SAMPLE / large[f"{part} CPU, ms a sample"]
        print(f"Estimate: one {part} feeds {fed:.0f} workers at {USUAL_SAMPLE} s a sample.")


@click.command(help=__doc__)
@click.option("--small", default=1000, help="Samples in the small batch.", show_default=True)
@click.option("--large", default=10_000, help="Samples in the large batch.", show_default=True)
@click.option("--references", default=8, help="Records in the reference.", show_default=True)
@click.option("--length", default=300, help="Bases in a read.", show_default=True)
@click.option("--method", default="refined", show_default=True)
def main(small: int, large: int, references: int, length: int, method: str) -> None:
    os.environ.update(ONE_THREAD)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        reference = folder / "reference.fasta"
        reads = write_reference(reference, references)
        traces = [folder / f"{number:06d}.ab1" for number in range(large)]
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            list(pool.map(partial(write_traces, reads, length), [traces[::2], traces[1::2]]))
        rows = []
        for size, workers in [(small, 1), (small, 2), (large, 2)]:
            options = {"primer": PRIMER, "reference": reference, "method": method}
            rows.append(measure(traces[:size], workers, folder, **options))
            print(f"Solved {size} samples on {workers} worker(s).", file=sys.stderr)
    report(*rows)


if __name__ == "__main__":
    main()
