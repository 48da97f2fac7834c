"""Every figure for short reads. Needs Rscript with DADA2, cutadapt and art_illumina.

    python -m benchmarks.short_reads DATA [real] [others] [simulated] [depth]

"real" times bcs run beside DADA2, and "depth" times it on ten times the reads, so run those on an
idle machine. Each is run once beforehand, to fill the caches.
"""

import contextlib
import io
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import click
import numpy as np
import pandas as pd
import psutil
from Bio import SeqIO

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.dictionaries.delivery import delivered
from bcs_dask.batch.short_reads import deliver_genes
from bcs_dask.fastq.distinct import distinct_reads
from bcs_dask.fastq.records import FastqFile
from bcs_dask.short_reads.gene_store import open_genes
from bcs_dask.short_reads.sample import solve_sample
from bcs_dask.simulate.communities import draw_community, score_community, whole_genes
from bcs_dask.simulate.reads import Library
from benchmarks.art import art_fastq
from benchmarks.tables import markdown

SPECIES = 40
LIBRARIES = [Library(design, 100, 60_000, paired=False) for design in ("amplicons", "fragments")]
V4 = Library("amplicon", 250, 50_000)
PRIMERS = {  # as cutadapt takes them
    "v3v4": ["-g", "CCTACGGGNGGCWGCAG", "-G", "GACTACHVGGGTATCTAATCC", "-m", "50"],
    "hifi": ["--rc", "-g", "AGRGTTYGATYMTGGCTCAG...AAGTCGTAACAAGGTARCY"],
}
POLL = 0.1  # seconds


class Cost(NamedTuple):
    seconds: float
    cpu: float  # seconds, of all its processes
    memory: float  # MB, of the largest

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu:.1f} s of CPU, {self.memory:.0f} MB"


def cost_of(*command: object) -> Cost:
    """Workers are not the command's own children, so the system does not add up their time."""
    cpu, memory, start = {}, 0, time.perf_counter()
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            for each in (process, *process.children(recursive=True)):
                cpu[each.pid] = sum(each.cpu_times()[:2])
                memory = max(memory, each.memory_info().rss)
        time.sleep(POLL)
    if process.returncode:
        raise click.ClickException(f"{command[0]} failed.")
    return Cost(time.perf_counter() - start, sum(cpu.values()), memory / 1e6)


def bcs_run(files: list[Path], out: Path) -> Cost:
    return cost_of(sys.executable, "-m", "bcs_dask", "run", *files, "--out", out)


def real(reads: Path, scratch: Path) -> Iterator[dict[str, object]]:
    files = sorted(reads.glob("*.fastq.gz"))
    ours = [bcs_run(files, scratch / out) for out in ("first", "real")][-1]
    theirs = cost_of("Rscript", Path(__file__).with_name("dada2.R"), reads, scratch / "dada2.tsv")
    sequence_of = {r.id: str(r.seq) for r in SeqIO.parse(scratch / "real/variants.fasta", "fasta")}
    rows = pd.read_csv(scratch / "real/abundance.tsv", sep="\t")
    found = rows["variant"].map(sequence_of).groupby(rows["sample"]).agg(set)
    strains = [str(record.seq) for record in SeqIO.parse(reads / "mock-members.fasta", "fasta")]
    for sample, kept in pd.read_csv(scratch / "dada2.tsv", sep="\t").groupby("sample"):
        shared = kept["reads"][kept["sequence"].isin(found[sample])].sum() / kept["reads"].sum()
        text = f"{len(found[sample])} variants; DADA2 {len(kept)}; {shared:.1%} of its reads shared"
        if sample == "Mock":
            text += f"; {sum(any(v in s for s in strains) for v in found[sample])} exact"
        yield {"what": sample, "measured": text}
    yield {"what": "bcs run", "measured": ours}
    yield {"what": "DADA2", "measured": theirs}
    ratios = f"{ours.seconds / theirs.seconds:.2f} of the time, {ours.cpu / theirs.cpu:.2f} of CPU"
    yield {"what": "bcs run over DADA2", "measured": ratios}


def others(reads: Path, scratch: Path) -> Iterator[dict[str, object]]:
    for name, primers in PRIMERS.items():
        files = sorted((reads / name).iterdir())
        cut = [scratch / f"{name}-{mate}.fastq" for mate in range(len(files))]
        outputs = chain.from_iterable(zip(("-o", "-p"), cut, strict=False))
        cost_of("cutadapt", "--discard-untrimmed", *primers, *outputs, *files)
        cost_of("Rscript", Path(__file__).with_name("dada2_other.R"), scratch / "other.tsv", *cut)
        bcs_run(files, scratch / name)
        found = {
            str(r.seq).upper() for r in SeqIO.parse(scratch / name / "variants.fasta", "fasta")
        }
        kept = pd.read_csv(scratch / "other.tsv", sep="\t")
        shared = kept["reads"][kept["sequence"].isin(found)].sum() / kept["reads"].sum()
        text = f"{len(found)} variants; DADA2 {len(kept)}; {shared:.1%} of its reads shared"
        yield {"what": name, "measured": text}


def simulated(runs: int) -> Iterator[dict[str, object]]:
    choice = ReferenceChoice()
    records, genes = (
        whole_genes(choice.read_records()),
        open_genes(delivered(deliver_genes(None, choice))),
    )
    simulators = {"ours": Library.fastq, "ART": art_fastq}
    for library, (name, simulate) in product(LIBRARIES, simulators.items()):
        scores = []
        for seed in range(100, 100 + runs):  # none of those on which the method was developed
            rng = np.random.default_rng(seed)
            community, shares = draw_community(records, SPECIES, [library], rng)
            (content,) = simulate(library, [r.sequence.encode() for r in community], shares, rng)
            reads = distinct_reads([[FastqFile(name, partial(io.BytesIO, content))]])
            truth = dict(zip((record.species for record in community), shares, strict=True))
            scores.append(score_community(solve_sample(reads, genes).members, truth))
        found, wrong, error = np.transpose(scores)
        yield {
            "design": library.design,
            "simulator": name,
            "found": f"{found.mean():.1f} ({found.min():.0f})",
            "wrong_rows": f"{wrong.mean():.1f} ({wrong.max():.0f})",
            "error": f"{error.mean():.3f} ({error.max():.3f})",
        }


def depth(scratch: Path) -> Iterator[dict[str, object]]:
    records = whole_genes(ReferenceChoice().read_records())
    for library in (V4, *LIBRARIES):
        rng, costs = np.random.default_rng(0), []
        community, shares = draw_community(records, SPECIES, [library], rng)
        genes = [record.sequence.encode() for record in community]
        for times in (0.1, 1, 10):
            deeper = replace(library, depth=int(times * library.depth))
            contents = deeper.fastq(genes, shares, rng)
            files = [scratch / f"sample_R{mate + 1}.fastq" for mate in range(len(contents))]
            for file, content in zip(files, contents, strict=True):
                file.write_bytes(content)
            costs.append(bcs_run(files, scratch / f"{library.design}-{times}"))
        yield {
            "design": library.design,
            "reads": f"{library.depth:,} of {'2 × ' * library.paired}{library.length}",
            "once": costs[1],
            "ten_times": costs[2],
        }


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(["real", "others", "simulated", "depth"]))
@click.option("--runs", default=5, show_default=True, help="Communities for each simulated row.")
def main(data: Path, parts: tuple[str, ...], runs: int) -> None:
    with TemporaryDirectory() as folder:
        tables = {
            "real": real(data / "reads", Path(folder)),
            "others": others(data / "more-reads", Path(folder)),
            "simulated": simulated(runs),
            "depth": depth(Path(folder)),
        }
        for part in parts or tables:
            print(markdown(list(tables[part])), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
