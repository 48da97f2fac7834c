"""A reference and a primer in, a dictionary store out."""

import os
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from bcs_dask.batch.dictionaries.build import build_store
from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.cluster.connection import open_cluster
from bcs_dask.dictionary.store import reaching
from bcs_dask.dictionary.writing import check_target, replacing
from bcs_dask.errors import UsageError
from bcs_dask.reference.primers import note_tails, resolve_primer
from bcs_dask.settings import load_settings


def build(
    out: str | Path,
    *,
    primer: str | None = None,
    reference: str | Path | Sequence[str | Path] = (),
    taxonomy: str | Path | Sequence[str | Path] = (),
    model: str | Path | None = None,
    drop_near_duplicates: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    config: str | Path | None = None,
) -> xr.Dataset:
    """Write the dictionary of a reference for one primer, and return it, opened lazily.

    In the store, ``pssm`` is over (reference, position, base). The attribute ``records`` counts the
    records that were kept, and why the others were not.

    Parameters
    ----------
    out
        A path or an fsspec URL. A dictionary that is there already is replaced.
    primer
        A name or a sequence.
    reference, taxonomy, model, drop_near_duplicates
        As for `run`. Without a reference, the embedded one is used.
    workers, scheduler, config
        Where the work runs, as for `run`.

    Examples
    --------
    >>> build("silva-27F.zarr", reference="silva.fasta.gz", primer="27F")  # doctest: +SKIP
    """
    settings = load_settings(
        config,
        primer=primer,
        reference=reference,
        taxonomy=taxonomy,
        model=model,
        drop_near_duplicates=drop_near_duplicates,
        workers=workers,
        scheduler=scheduler,
    )
    if not (typed := settings.only_primer()):
        raise UsageError("A dictionary is for one primer. Name it, as in --primer 1492R.")
    chosen = resolve_primer(typed)
    note_tails([typed])
    choice = ReferenceChoice(
        reference=settings.reference,
        taxonomy=settings.taxonomy,
        model=settings.model,
        drop_near_duplicates=settings.drop_near_duplicates,
    )
    out = os.path.expanduser(out)
    with reaching(out):
        check_target(out)
    choice.digest()  # A missing file or a bad model is refused before a cluster is started.
    records = choice.read_records(chosen)
    with open_cluster(settings) as client, replacing(out) as store:
        build_store(client, store, records, chosen, choice)
    return xr.open_zarr(out)
