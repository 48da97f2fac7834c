"""``bcs identify``."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from bcs_dask.api.output_folder import output_folder
from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.extras import extra_settings, read_extras
from bcs_dask.batch.identify import renaming, sequences
from bcs_dask.batch.identify.namer import Namer
from bcs_dask.batch.survey import batch_attrs
from bcs_dask.cache import content_key
from bcs_dask.cluster.calls import Progress
from bcs_dask.errors import UsageError
from bcs_dask.report.tsv import to_tsv
from bcs_dask.results import joining
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import in_groups, pack
from bcs_dask.results.linking import earlier_ids, link
from bcs_dask.results.output_names import CHANGED_LABELS
from bcs_dask.results.reading import open_results
from bcs_dask.results.schema import STORE_NAME
from bcs_dask.results.writing import FOR_SUMMARY
from bcs_dask.settings import Settings, load_settings
from bcs_dask.version import ALGORITHM_VERSION

logger = logging.getLogger(__name__)

_STAGE = "Naming"
_CHANGES_TOLD = 10


def identify(
    source: str | Path | Iterable[str | Path],
    out: str | Path,
    *,
    reference: str | Path | Sequence[str | Path] = (),
    taxonomy: str | Path | Sequence[str | Path] = (),
    pool: bool | None = None,
    library: str | Path | Sequence[str | Path] = (),
    strain_differences: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Name sequences, or the members of earlier results again, and return the new store.

    Parameters
    ----------
    source
        One or more FASTA files, of which each sequence becomes a sample. Or the folder of a
        finished run, which stays as it is: nothing is solved again, and the rows whose names
        changed are listed in ``changed-labels.tsv``.
    out
        An ordinary results folder.
    reference, taxonomy, pool, library, strain_differences, progress
        As for `run`.

    Examples
    --------
    >>> identify("isolates.fasta", "named")["label"].values  # doctest: +SKIP
    array(['Bacillus subtilis group', 'Parvimonas micra'], dtype=object)
    """
    places = [source] if isinstance(source, str | os.PathLike) else list(source)
    settings = load_settings(
        reference=reference,
        taxonomy=taxonomy,
        pool=pool,
        library=library,
        strain_differences=strain_differences,
    )
    choice = ReferenceChoice(settings.reference, settings.taxonomy)
    tell = progress or (lambda stage, done, total: None)
    folders = [place for place in places if joining.is_results(place)]
    if not places or (folders and len(places) > 1):
        raise UsageError("Name some FASTA files, or else one folder of results.")
    if folders:
        return _name_again(folders[0], out, choice, settings, settings.pool and pool, tell)
    return _name_sequences(places, out, choice, settings, tell)


def _name_sequences(
    files: list[str | Path],
    out: str | Path,
    choice: ReferenceChoice,
    settings: Settings,
    tell: Progress,
) -> xr.Dataset:
    recipe, namer = (ALGORITHM_VERSION, choice.digest()), Namer(choice)
    keyed = [(content_key(recipe, pair[1]), *pair) for pair in sequences.read_samples(files)]
    settings = replace(settings, cells=False, copy_numbers=None)
    described = {"method": "identify", "pool": settings.pool} | extra_settings(settings)
    attrs, extras = batch_attrs(described, choice), read_extras(settings)
    with output_folder(out) as store:
        store.extras = extras
        with store.batch([(key, sample) for key, sample, _ in keyed], attrs):
            left = {key: letters for key, _, letters in keyed if not store.journal.is_done(key)}
            done = 0
            for keys in in_groups(left):
                store.add([pack(k, sequences.outcome_of(left[k], namer), ()) for k in keys])
                tell(_STAGE, done := done + len(keys), len(left))
            link(store, attrs)
        return store.publish()


def _name_again(
    results: str | Path,
    out: str | Path,
    choice: ReferenceChoice,
    settings: Settings,
    pool: bool | None,
    tell: Progress,
) -> xr.Dataset:
    """Cells are counted and variants pooled as they were, unless ``pool`` says otherwise."""
    source = joining.finished_store(results)
    if (Folder(out) / STORE_NAME).root == source.root:
        raise UsageError(f"{out} holds the results to be named. Name another folder for --out.")
    run, namer = joining.open_run(source), Namer(choice)
    if "loci" in run.batch.attrs.get("provenance", {}):
        raise UsageError(f"{results} has strains of several loci, which one reference cannot name.")
    before = run.batch.attrs.get("settings", {})
    cells, copy_numbers = before.get("cells", False), before.get("copy_numbers")
    settings = replace(settings, cells=cells, copy_numbers=copy_numbers)
    described = before | {"pool": before.get("pool", True) if pool is None else pool}
    described |= extra_settings(settings)
    attrs = dict(run.batch.attrs) | batch_attrs(described, choice) | {"named_from": str(results)}
    keys = {old: content_key(ALGORITHM_VERSION, choice.digest(), k) for old, k in run.keys.items()}
    extras, ids = read_extras(settings), earlier_ids(source, run.batch, keys)
    with output_folder(out) as store:
        store.extras = extras
        with store.batch([(keys[key], sample) for key, sample in run.batch.samples], attrs):
            left = {old: key for old, key in keys.items() if not store.journal.is_done(key)}
            done = 0
            for group in joining.moved(source, run.journal, left, store.journal.free_slots()):
                store.add([replace(one, entry=renaming.renamed(one.entry, namer)) for one in group])
                tell(_STAGE, done := done + len(group), len(left))
            link(store, attrs, ids)
        earlier = open_results(results)
        after = store.publish(
            lambda ds: {CHANGED_LABELS: to_tsv(renaming.changes(earlier, ds)).encode()}
        )
        _tell_changes(earlier, after)
        return after


def _tell_changes(before: xr.Dataset, after: xr.Dataset) -> None:
    changes = renaming.changes(before, after)
    lines = [f"The names of {len(changes):,} of {after.sizes['member']:,} members changed."]
    counts = changes.value_counts(["old_label", "label"])
    for (old, new), count in counts.head(_CHANGES_TOLD).items():
        lines.append(f"  {count:,} × {old}: {'other candidates' if old == new else f'now {new}'}")
    if len(changes):
        lines.append(f"{CHANGED_LABELS} lists them all.")
    if without := int((after["sequence"] == "").sum()):
        lines.append(f"{without:,} members have no sequence, and so keep their names.")
    for line in lines:
        logger.warning(line, extra=FOR_SUMMARY)
