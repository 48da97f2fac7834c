"""Traces in, a table of organisms out."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Literal

import xarray as xr

from bcs_dask.api.output_folder import output_folder
from bcs_dask.batch.survey import Survey
from bcs_dask.cluster.calls import Progress
from bcs_dask.inputs.dry_run import save_dry_run
from bcs_dask.results.damage import Damaged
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
    leave_out: Collection[str] = (),
    dry_run: bool | Literal["names"] = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Find the organisms in traces or short reads, as ``bcs run`` does.

    Writes the tables, the store, the report and ``run.json`` to ``out``, and reuses what is
    already there. Returns the store as `open_results` does. A sample that fails raises nothing: see
    ``status``. An option that is left out is taken from the environment, and then from ``config``.

    Parameters
    ----------
    traces
        Files, folders, archives or URLs.
    out
        A folder or URL. Earlier results there that this batch lacks are set aside in
        ``out/earlier``.
    samples, pattern, pair
        Which files make a sample: by a sheet, by a regular expression on their names, or by forward
        and reverse in their names.
    primer
        A name or a sequence, or several. It is found from the traces unless given. ``none`` places
        each trace on ``members`` or on a small ``reference``.
    method
        ``refined``, the default, or ``paper``.
    channels
        ``raw`` or ``analysed``. By default, the raw channels are fitted only in a cleaned file.
    reference, taxonomy, dictionary
        FASTA files and their lineages, or a store from `build`, in place of the embedded reference.
    members
        The known candidates: a FASTA file, a list of names, or a folder of their pure traces.
    model
        A peak model from `train`.
    loci, alleles
        The alleles of each gene, and the table of which strain has which.
    drop_near_duplicates
        Leave out references within two bases of another, as the paper does.
    pool
        False keeps the members of different samples from being linked to common variants, and
        solves each sample of short reads alone.
    add
        Keep the samples that ``out`` holds in the batch.
    cells, copy_numbers
        Give shares of cells too, optionally by your own table of gene copies.
    library, strain_differences
        The strains that you hold, and how many bases may differ from one that counts as the same.
    workers, scheduler, config
        The number of local processes, or a Dask cluster's address, and a TOML file of settings.
        Without a scheduler, the caller's Dask client is used if there is one.
    leave_out
        Files to pass over, by the names that a dry run gives them.
    dry_run
        Solve nothing. Write a sheet to edit, and return each file's ``sample`` and ``primer`` along
        the dimension ``file``. ``problem`` says why a file cannot be read, and ``found`` what would
        be cut off short reads. The attribute ``sheets`` lists any sample sheets among the files.
        With ``"names"``, the files are only grouped, and no trace is opened.
    progress
        Called as ``progress(stage, done, total)`` when work finishes.

    Examples
    --------
    >>> results = run("plate/", "results", primer="1492R")  # doctest: +SKIP
    """
    settings = partial(
        load_settings,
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
    if dry_run:
        survey = Survey(sources, settings(), progress, frozenset(leave_out))
        looks_in = dry_run != "names"
        found = survey.with_detected_primers() if looks_in else survey.samples
        files = save_dry_run(survey.samples, found, survey.look_at_files() if looks_in else {}, out)
        return files.assign_attrs(sheets=survey.sheets)
    with output_folder(out) as store:  # first, so that run.json tells of a wrong call too

        def solve_and_publish() -> xr.Dataset:
            # The survey ends with this line, and its list of files makes room for the tables.
            Survey(sources, settings(), progress, frozenset(leave_out), store).solve(store)
            return store.publish()

        try:
            return solve_and_publish()
        except Damaged:
            store.remove_damaged_traces()
            return solve_and_publish()
