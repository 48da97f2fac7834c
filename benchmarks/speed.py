"""Every figure of speed and memory, in passes where it is a time. Linux only; needs celer.

    python -m benchmarks.speed DATA [--large FASTA]

A pass is one single-threaded float32 product of a 25,000 x 2,800 matrix with a vector. Run it on
an idle machine. Everything is cached in a folder of its own, and so built anew.
"""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
import psutil

import bcs_dask
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.dictionary.store import open_dictionary
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.sample import reconstruct
from bcs_dask.reference.fasta_entries import read_entries
from benchmarks.solver_speed import (
    fastest,
    gpsr_speedups,
    paper_passes,
    pass_seconds,
    scan_agreement,
)
from benchmarks.tables import markdown

PRIMER = "1492R"
KINDS = ("blends", "isolates")
PART = 8  # the small build takes every eighth record of the large reference
MEGABYTE = 1e6

Figure = tuple[str, str]  # what, and as measured


def bcs(*arguments: object, watch: bool = False) -> tuple[float, list[tuple[float, float]]]:
    """Seconds of one command, and each of its processes' peak and shared megabytes."""
    command = [sys.executable, "-m", "bcs_dask", *map(str, arguments)]
    start, seen = time.perf_counter(), {}
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while watch and process.poll() is None:
        for child in process.children(recursive=True):
            seen[child.pid] = np.maximum(seen.get(child.pid, 0), _memory(child))
        time.sleep(0.5)
    if process.wait():
        raise RuntimeError(f"Failed: {' '.join(command)}")
    return time.perf_counter() - start, [tuple(row) for row in seen.values()]


def _memory(process: psutil.Process) -> tuple[float, float]:
    try:
        maps = [m for m in process.memory_maps() if m.path.startswith(os.environ["BCS_CACHE"])]
        shared = sum(m.shared_clean + m.shared_dirty for m in maps)
        return process.memory_info().rss / MEGABYTE, shared / MEGABYTE
    except psutil.Error:  # it has ended
        return 0, 0


def sample_seconds(blends: list[Path], dictionary: Dictionary) -> float:
    def solve(path: Path) -> None:
        read = Read(path.name, bcs_dask.read_trace(path)["signal"].values, dictionary)
        reconstruct([read], method="refined", probes={})

    for path in blends[::8]:
        solve(path)
    return float(np.mean([fastest(partial(solve, path), repeats=1) for path in blends]))


def embedded(data: Path, scratch: Path, one_pass: float) -> Iterator[Figure]:
    def timed(seconds: float) -> str:
        return f"{seconds / one_pass:,.{int(seconds < 20 * one_pass)}f} passes, {seconds:.2f} s"

    blends, isolates = (sorted((data / kind / PRIMER).glob("*.ab1")) for kind in KINDS)
    store, run = scratch / "embedded.zarr", ["run", "--primer", PRIMER, "--workers", 2]
    yield "A pass", f"{1000 * one_pass:.1f} ms"
    yield "`bcs --help`", f"{min(bcs('--help')[0] for _ in range(3)):.2f} s"
    one = ["run", "--primer", PRIMER]
    bcs(*one, isolates[0], "--out", scratch / "first")
    seconds = min(bcs(*one, blends[k], "--out", scratch / f"second {k}")[0] for k in range(3))
    yield "A second `bcs run`, on one blend", timed(seconds)
    seconds = bcs(*run, blends[0].parent, "--out", scratch / "plate")[0]
    yield f"`bcs run` on {len(blends)} blends, two cores", timed(seconds)
    peak, shared = max(bcs(*run, *blends[::4], "--out", scratch / "memory", watch=True)[1])
    yield "A worker's memory", f"{peak:.0f} MB, with {shared:.0f} MB of dictionary shared"
    plate = ["run", data / "plates" / "enteric", "--workers", 2]
    bcs("run", sorted(plate[1].glob("*.ab1"))[0], "--out", scratch / "27F")
    given = bcs(*plate, "--primer", "27F", "--out", scratch / "given")[0]
    found = bcs(*plate, "--out", scratch / "found")[0]
    yield "A real plate without `--primer`, over with it", f"{found / given:.2f} × {given:.1f} s"
    seconds = bcs("build", "--primer", PRIMER, "--workers", 2, "--out", store)[0]
    yield "`bcs build` of the embedded reference", f"{seconds:.0f} s"
    dictionary = open_dictionary(str(store))
    yield "One blend, one core", timed(sample_seconds(blends, dictionary))
    yield "One isolate, one core", timed(sample_seconds(isolates, dictionary))

    reads = [Read("", bcs_dask.read_trace(p)["signal"].values, dictionary) for p in blends[::12]]
    ratios = gpsr_speedups(reads[:4])
    yield "GPSR against celer", f"{ratios['celer']:.1f} ×"
    yield "GPSR against dense GPSR", f"{ratios['dense']:.0f} ×"
    yield "The paper's method, one blend", f"{paper_passes(reads, one_pass):.0f} passes"
    few = reads[::3]
    agreeing = round(scan_agreement(few) * len(few))
    yield "Its answer equals an exhaustive scan's", f"{agreeing} of {len(few)} blends"


def large(fasta: Path, blends: list[Path], scratch: Path) -> Iterator[Figure]:
    records, part = read_entries(fasta), scratch / "part.fasta"
    part.write_text("".join(f">{title}\n{sequence}\n" for title, sequence in records[::PART]))
    build, store = ["build", "--primer", PRIMER, "--workers", 2], scratch / "large.zarr"
    small = bcs(*build, part, "--out", scratch / "part.zarr")[0]
    whole, memory = bcs(*build, fasta, "--out", store, watch=True)
    measured = f"{whole:.0f} s, {whole / small:.1f} × an eighth of them"
    yield f"Building from {len(records):,} records", measured
    own, usual = (
        sample_seconds(blends[::2], open_dictionary(str(path)))
        for path in (store, scratch / "embedded.zarr")
    )
    yield "One blend with that dictionary, over RefSeq", f"{own / usual:.2f} ×"
    run = ["run", *blends[::4], "--dictionary", store, "--workers", 2, "--out", scratch / "large"]
    building, solving = max(memory)[0], max(bcs(*run, watch=True)[1])[0]
    measured = f"{building:.0f} MB building, {solving:.0f} MB solving"
    yield "A worker's memory with it", measured


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--large", "fasta", type=click.Path(exists=True, path_type=Path), help="A reference.")
def main(data: Path, fasta: Path | None) -> None:
    blends = sorted((data / "blends" / PRIMER).glob("*.ab1"))
    compileall.compile_dir(Path(bcs_dask.__file__).parent, quiet=1)  # as an installation does
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        os.environ["BCS_CACHE"] = str(scratch / "cache")
        figures = list(embedded(data, scratch, pass_seconds()))
        figures += large(fasta, blends, scratch) if fasta else []
    print(markdown([dict(zip(("what", "measured"), f, strict=True)) for f in figures]))


if __name__ == "__main__":
    main()
