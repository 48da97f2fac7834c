"""A run of simulated samples that share members, solved with and without sharing.

python -m benchmarks.shared_variants
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

import bcs_dask
from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.simulate.communities import draw_community, whole_genes
from bcs_dask.simulate.reads import V4, Library
from benchmarks.tables import markdown

SAMPLES, SPECIES = 20, 60
COMMON, FAINT = 15, 10  # members of each sample
DEPTH = 3000  # reads of the common ones
FAINT_READS = (2, 3, 4)
LIBRARIES = {
    "Pairs of 250": Library(),
    "Pairs of 150": Library(length=150),
    "Single reads of 250": Library(paired=False),
}

Truth = dict[str, dict[str, int]]  # by sample, the reads of each sequence between the primers


def write_run(folder: Path, library: Library, rng: np.random.Generator) -> Truth:
    community, _ = draw_community(
        whole_genes(ReferenceChoice().read_records()), SPECIES, [library], rng
    )
    genes = [record.sequence.encode() for record in community]
    (forward, reverse), truth = V4[0], {}
    for number in range(SAMPLES):
        shares = 1 / np.arange(1, COMMON + 1)
        counts = [*(DEPTH * shares / shares.sum()).astype(int), *rng.choice(FAINT_READS, FAINT)]
        members = [genes[n] for n in rng.choice(len(genes), len(counts), replace=False)]
        parts, own = [], truth.setdefault(f"s{number}", {})
        for gene, count in zip(members, counts, strict=True):
            parts.append(replace(library, depth=count).fastq([gene], np.ones(1), rng))
            inner = library.products(gene)[0][len(forward) : -len(reverse)].decode()
            own[inner] = own.get(inner, 0) + count
        for mate, contents in enumerate(zip(*parts, strict=True), start=1):
            (folder / f"s{number}_S1_L001_R{mate}_001.fastq").write_bytes(b"".join(contents))
    return truth


def scored(folder: Path, truth: Truth, pool: bool) -> str:
    results = bcs_dask.run(sorted(folder.glob("*.fastq")), folder / f"pool-{pool}", pool=pool)
    found, false = set(), 0
    for sample, row in zip(
        results["member_sample"].values, results["sequence"].values, strict=True
    ):
        parts = str(row).upper().split("N" * 10)
        owners = [inner for inner in truth[str(sample)] if all(part in inner for part in parts)]
        found |= {(str(sample), inner) for inner in owners}
        false += not owners
    faint = {(s, i) for s, own in truth.items() for i, count in own.items() if count in FAINT_READS}
    return f"{len(faint & found) / len(faint):.0%} of {len(faint)} found, {false} false rows"


def rows(seed: int) -> Iterator[dict[str, object]]:
    for name, library in LIBRARIES.items():
        with TemporaryDirectory() as scratch:
            truth = write_run(Path(scratch), library, np.random.default_rng(seed))
            alone, shared = (scored(Path(scratch), truth, pool) for pool in (False, True))
        yield {"reads": name, "each_alone": alone, "with_sharing": shared}


@click.command(help=__doc__)
@click.option("--seed", default=100, show_default=True, help="The method was made on lower ones.")
def main(seed: int) -> None:
    print(markdown(list(rows(seed))))


if __name__ == "__main__":
    main()
