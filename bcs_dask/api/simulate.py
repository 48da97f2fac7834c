"""One of the paper's experiments in; its dataset, table and figure out."""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from bcs_dask.batch.dictionaries.catalog import Catalog, ReferenceChoice, prepare_catalog
from bcs_dask.batch.short_reads import deliver_genes
from bcs_dask.cluster.connection import open_cluster
from bcs_dask.cluster.stream import Progress, map_tasks
from bcs_dask.dictionary.tree import near_duplicates
from bcs_dask.errors import UsageError
from bcs_dask.peaks.figure import encode_png
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.results.folder import Folder
from bcs_dask.settings import load_settings
from bcs_dask.simulate.experiments import EXPERIMENTS, READS, conduct
from bcs_dask.simulate.experiments_figures import draw_experiment
from bcs_dask.simulate.experiments_reads import conduct_reads
from bcs_dask.simulate.experiments_trial import PAPER_LENGTH, Point, Pool
from bcs_dask.version import __version__

FORMAT_VERSION = 1
_PAPER_PRIMER = "1510R"
_REFERENCES_FOR_LENGTH = 5000  # the paper's
_QUICK_REFERENCES = 500
_SPARE = 2  # times as many references are drawn as needed, since the near-duplicates go


def run_experiment(
    experiment: str,
    out: str | Path,
    *,
    reference: str | Path | Sequence[str | Path] = (),
    primer: str | None = None,
    seed: int = 0,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    config: str | Path | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Repeat one of the paper's simulations, with its proposals beside its method.

    Parameters
    ----------
    experiment
        One of example, coherence, length, species, noise, recall and reads.
    out
        Receives a Zarr store, a table and a figure of that name. The store's dataset is returned.
    reference, primer
        The embedded reference and the paper's primer, unless given.
    seed
        Of the random numbers.
    quick
        Take few references, points and runs.
    workers, scheduler, config, progress
        As for `run`.

    Examples
    --------
    >>> run_experiment("noise", "figures", quick=True)["rmse"].mean("run")  # doctest: +SKIP
    """
    if experiment not in EXPERIMENTS:
        raise UsageError(f"No experiment is called {experiment!r}. Use {', '.join(EXPERIMENTS)}.")
    if seed < 0:
        raise UsageError(f"The seed must be 0 or more, not {seed}.")
    if experiment == READS and primer:
        raise UsageError("The experiment on short reads has its own primers. Leave out --primer.")
    settings = load_settings(
        config, reference=reference, primer=primer, workers=workers, scheduler=scheduler
    )
    primer = resolve_primer(settings.only_primer() or _PAPER_PRIMER).name
    choice = ReferenceChoice(reference=settings.reference, taxonomy=settings.taxonomy)
    provenance = choice.provenance()
    folder = Folder(os.path.expanduser(out))
    with folder.explaining_errors():  # Better now than after the work.
        folder.fs.makedirs(folder.root, exist_ok=True)

    most = (
        _QUICK_REFERENCES if quick else _REFERENCES_FOR_LENGTH if experiment == "length" else None
    )
    with open_cluster(settings) as client:
        on_cluster = partial(map_tasks, client, progress=progress, stage="Simulating")
        if experiment == READS:
            entry, records = deliver_genes(client, choice), choice.read_records()
            ds, table = conduct_reads(entry, records, seed, on_cluster, quick)
            ds.attrs = {"references": len(records)}
        else:
            catalog = prepare_catalog(client, choice, {(primer, None)})
            pool = _make_pool(catalog, primer, seed, most)
            ds, table = conduct(experiment, pool, on_cluster, quick)
            ds.attrs = {"primer": primer, "references": len(pool.distinct_columns)}
    ds.attrs |= {
        "format_version": FORMAT_VERSION,
        "written_by": f"bcs-dask {__version__}",
        "experiment": experiment,
        "seed": seed,
        "quick": quick,
        "provenance": provenance,
    }
    files = {
        f"{experiment}.tsv": table.to_csv(sep="\t", index=False, float_format="%.4g").encode(),
        f"{experiment}.png": encode_png(draw_experiment(experiment, ds, table)),
    }
    with folder.explaining_errors(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        ds.to_zarr((folder / f"{experiment}.zarr").location, mode="w")
    folder.write(files)
    return ds


def _make_pool(catalog: Catalog, primer: str, seed: int, most: int | None) -> Pool:
    """All columns and the distinct ones, or a random ``most`` of each."""
    bases = catalog.dictionary(primer).bases
    rng = np.random.default_rng(seed)
    drawn = np.sort(rng.permutation(len(bases))[: most and _SPARE * most])
    # Over the bases that are read: no solver can tell apart reads that differ only beyond them.
    distinct = drawn[~near_duplicates(bases[drawn, :PAPER_LENGTH])]
    if len(distinct) < Point.species:
        raise UsageError(
            f"The experiments mix at least {Point.species} species, but from {primer} the "
            f"reference gives only {len(distinct)} distinct reads. Use a larger reference."
        )
    everything, distinct = (np.sort(rng.permutation(of)[:most]) for of in (drawn, distinct))
    return Pool(catalog, primer, everything, distinct, seed)
