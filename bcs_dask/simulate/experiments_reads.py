"""The paper's last question: how recall from short reads grows with length, depth and error."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bcs_dask.batch.dictionaries.delivery import delivered
from bcs_dask.errors import UsageError
from bcs_dask.fastq.distinct import distinct_reads
from bcs_dask.fastq.records import FastqFile
from bcs_dask.reference.fasta import Record
from bcs_dask.short_reads.gene_store import open_genes
from bcs_dask.short_reads.sample import solve_sample
from bcs_dask.simulate.communities import draw_community, score_community, whole_genes
from bcs_dask.simulate.experiments import MapTasks
from bcs_dask.simulate.reads import PRIMER_PAIRS, Library

SPECIES, QUICK_SPECIES = 40, 10
RUNS, QUICK_RUNS = 5, 1
USUAL = Library(length=100, depth=3000, error=0.005, paired=False)
VALUES = {
    "length": (50, 100, 150, 250),
    "depth": (100, 300, 1000, 3000, 10_000, 30_000),
    "error": (0.001, 0.005, 0.02, 0.05),
}
SCORES = ("recall", "recall_alone", "wrong_rows", "fraction_error")


class Trial(NamedTuple):
    library: Library
    community: list[Record]
    fractions: np.ndarray
    seed: tuple[int, int]


def conduct_reads(
    genes_entry: str, records: Sequence[Record], seed: int, map_tasks: MapTasks, quick: bool
) -> tuple[xr.Dataset, pd.DataFrame]:
    """Each point varies one field of ``USUAL``. A run has the same community at all points."""
    species, runs = (QUICK_SPECIES, QUICK_RUNS) if quick else (SPECIES, RUNS)
    rng, whole = np.random.default_rng(seed), whole_genes(records)
    designs = [replace(USUAL, design=design) for design in PRIMER_PAIRS]
    communities = [draw_community(whole, species, designs, rng) for _ in range(runs)]
    if len(communities[0][0]) < 2:
        raise UsageError("The experiment on short reads needs a reference of whole 16S genes.")
    points = [
        (varied, replace(USUAL, design=design, **{varied: value}))  # type: ignore[arg-type]
        for design, (varied, values) in product(PRIMER_PAIRS, VALUES.items())
        for value in (values[:2] if quick else values)
    ]
    libraries = list(dict.fromkeys(library for _, library in points))
    trials = [
        Trial(each, *communities[r], (seed, r)) for each, r in product(libraries, range(runs))
    ]
    scores = np.reshape(map_tasks(partial(_score, genes_entry), trials), (len(libraries), runs, -1))
    scores = scores[[libraries.index(library) for _, library in points]]
    table = pd.DataFrame({"varied": varied, **vars(library)} for varied, library in points)
    table = table[["design", "varied", *VALUES]]
    ds = xr.Dataset(
        {name: (("point", "run"), scores[..., index]) for index, name in enumerate(SCORES)},
        {name: ("point", table[name].to_numpy()) for name in table},
    )
    return ds, table.assign(**{name: ds[name].mean("run").values for name in SCORES})


def _score(genes_entry: str, trial: Trial) -> tuple[float, ...]:
    sequences = [record.sequence.encode() for record in trial.community]
    files = trial.library.fastq(sequences, trial.fractions, np.random.default_rng(trial.seed))
    reads = distinct_reads([[FastqFile("simulated", partial(io.BytesIO, f)) for f in files]])
    members = solve_sample(reads, open_genes(delivered(genes_entry))).members
    truth = {r.species: share for r, share in zip(trial.community, trial.fractions, strict=True)}
    score = score_community(members, truth)
    alone = truth.keys() & {member.species for member in members if not member.alternatives}
    return score.found / len(truth), len(alone) / len(truth), score.wrong, score.error
