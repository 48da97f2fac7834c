"""Traces in, a table of organisms out."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import xarray as xr

from bcs_dask.api.finishing import finish
from bcs_dask.batch.survey import Survey
from bcs_dask.cluster.calls import Progress
from bcs_dask.inputs.dry_run import save_dry_run
from bcs_dask.results.writing import claim
from bcs_dask.settings import load_settings


def run(
    traces: str | Path | Iterable[str | Path],
    out: str | Path,
    *,
    samples: str | Path | None = None,
    pattern: str | None = None,
    primer: str | Sequence[str] | None = None,
    method: Literal["refined", "paper"] | None = None,
    channels: Literal["auto", "raw", "analysed"] | None = None,
    reference: str | Path | Sequence[str | Path] = (),
    taxonomy: str | Path | Sequence[str | Path] = (),
    dictionary: str | Path | None = None,
    members: str | Path | None = None,
    model: str | Path | None = None,
    loci: Mapping[str, str | Path] | None = None,
    alleles: str | Path | None = None,
    drop_near_duplicates: bool | None = None,
    pool: bool | None = None,
    pair: bool | None = None,
    add: bool | None = None,
    cells: bool | None = None,
    copy_numbers: str | Path | None = None,
    library: str | Path | Sequence[str | Path] = (),
    strain_differences: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    config: str | Path | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Find the organisms in ``traces`` (files, folders, archives or URLs), as ``bcs run`` does.

    Writes the tables, the store and the report to ``out``, reuses what is already there, and
    returns the store as `open_results` does. A sample that fails raises nothing: see ``status``.
    The options are the command's flags; one that is left out is taken from the environment, then
    from ``config``. Unless a scheduler is named, the work runs on the caller's Dask client, or on
    a local cluster if there is none. ``progress(stage, done, total)`` is called as work finishes.

    Earlier results in ``out`` that this batch lacks are set aside in ``out/earlier``, unless
    ``add`` keeps their samples in the batch.

    A ``dry_run`` solves nothing. It writes a sheet to edit, and returns each file's ``sample`` and
    ``primer`` along the dimension ``file``.

    >>> results = run("plate/", "results", primer="1492R")  # doctest: +SKIP
    """
    settings = load_settings(
        config,
        samples=samples,
        pattern=pattern,
        primer=primer,
        method=method,
        channels=channels,
        reference=reference,
        taxonomy=taxonomy,
        dictionary=dictionary,
        members=members,
        model=model,
        loci=loci,
        alleles=alleles,
        drop_near_duplicates=drop_near_duplicates,
        pool=pool,
        pair=pair,
        add=add,
        cells=cells,
        copy_numbers=copy_numbers,
        library=library,
        strain_differences=strain_differences,
        workers=workers,
        scheduler=scheduler,
    )
    sources = [traces] if isinstance(traces, str | os.PathLike) else list(traces)
    survey = Survey(sources, settings, progress)
    if dry_run:
        return save_dry_run(survey.samples, survey.with_detected_primers(), out)
    with claim(out) as store:
        survey.solve(store)
        del survey  # its list of files makes room for the tables
        return finish(store, out)
