"""``bcs merge``."""

import logging
import os
import posixpath
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import xarray as xr

from bcs_dask.api.output_folder import output_folder
from bcs_dask.batch.extras import extra_settings, note_columns, read_extras
from bcs_dask.errors import UsageError
from bcs_dask.inputs.stored import path_parts
from bcs_dask.results import joining
from bcs_dask.results.folder import Folder
from bcs_dask.results.linking import earlier_ids, link
from bcs_dask.results.schema import STORE_NAME
from bcs_dask.results.writing import FOR_SUMMARY
from bcs_dask.sample_info import SampleInfo
from bcs_dask.settings import load_settings

logger = logging.getLogger(__name__)

RUN_COLUMN = "run"


def merge(
    results: str | Path | Iterable[str | Path],
    out: str | Path,
    *,
    pool: bool | None = None,
    cells: bool | None = None,
    copy_numbers: str | Path | None = None,
    library: str | Path | Sequence[str | Path] = (),
    strain_differences: int | None = None,
) -> xr.Dataset:
    """Join finished runs into one study, and return its store. Nothing is solved again.

    Each sample gets its run's name as metadata, and in front of its own where two runs have a
    sample of one name. What makes the runs hard to compare is logged, and listed in the attribute
    ``differences``.

    Parameters
    ----------
    results
        The runs' folders.
    out
        The study's folder.
    pool
        Unless it is False, variants are matched across the runs. They keep their ids where they
        can, the first run's first.
    cells, copy_numbers, library, strain_differences
        As for `run`. The mocks of all runs count together.

    Examples
    --------
    >>> study = merge(["march", "april"], "study")  # doctest: +SKIP
    """
    places = [results] if isinstance(results, str | os.PathLike) else list(results)
    stores = {store.root: store for store in map(joining.finished_store, places)}
    if not stores:
        raise UsageError("Name the output folders of the runs to merge.")
    if (Folder(out) / STORE_NAME).root in stores:
        raise UsageError(f"{out} is one of the runs. Name another folder for the study.")
    runs = dict(zip(_labels(list(stores)), map(joining.open_run, stores.values()), strict=True))
    runs = _without_repeats(runs)
    settings = load_settings(
        pool=pool,
        cells=cells,
        copy_numbers=copy_numbers,
        library=library,
        strain_differences=strain_differences,
    )
    extras = read_extras(settings)
    parts = [joining.Part(label, run.batch.attrs, run.primers) for label, run in runs.items()]
    attrs = joining.joint_attrs(parts) | {"date": date.today().isoformat(), "runs": list(runs)}
    attrs["settings"] = _joint_settings(parts) | {"pool": settings.pool} | extra_settings(settings)
    samples = _samples(runs)
    note_columns([sample for _, sample in samples], extras)
    ids = [pair for run in runs.values() for pair in earlier_ids(run.store, run.batch, run.keys)]
    with output_folder(out) as store:
        store.extras = extras
        with store.batch(samples, attrs):
            for run in runs.values():
                left = {old: key for old, key in run.keys.items() if not store.journal.is_done(key)}
                for group in joining.moved(
                    run.store, run.journal, left, store.journal.free_slots()
                ):
                    store.add(group)
            link(store, attrs, ids)
        for sentence in attrs["differences"]:
            logger.warning(sentence, extra=FOR_SUMMARY)
        return store.publish()


def _labels(roots: list[str]) -> list[str]:
    """Each run's folder, with as many of those above it as tell it from the others."""
    paths = [root.removesuffix(f"/{STORE_NAME}").split("/") for root in roots]
    for depth in range(1, max(map(len, paths))):
        labels = [posixpath.join(*path[-depth:]) for path in paths]
        if len(set(labels)) == len(labels):
            return labels
    return ["/".join(path) for path in paths]


def _without_repeats(runs: dict[str, joining.Run]) -> dict[str, joining.Run]:
    """A sample that a study has already counts once, from the first of the folders that holds it.

    Two runs of the same files stay side by side, since that is how settings are compared.
    """
    met: dict[Hashable, list[str]] = defaultdict(list)  # the column ``run`` of each such sample
    rest, repeats = {}, 0
    for label, run in runs.items():
        entries = run.journal.entries(run.batch.keys())
        contents = {entry.key: joining.content_of(entry) for entry in entries}
        unmatched, samples = {what: list(cells) for what, cells in met.items()}, []
        for key, sample in run.batch.samples:
            what = contents[key], *(path_parts(file)[-1] for file in sample.files)
            if not sample.files:
                what += (sample.name.rpartition("/")[2],)
            cell, others = sample.metadata.get(RUN_COLUMN, ""), unmatched.get(what, [])
            if others and (cell or any(others)):
                others.pop(0)
                repeats += 1
            else:
                met[what].append(cell)
                samples.append((key, sample))
        if samples:
            keys = {key: run.keys[key] for key, _ in samples}
            rest[label] = run._replace(batch=run.batch._replace(samples=samples), keys=keys)
    if repeats:
        logger.warning(
            f"{repeats} sample(s) are in more than one of these folders, as in a study and one of "
            "its runs. Each counts once.",
            extra=FOR_SUMMARY,
        )
    return rest


def _joint_settings(parts: list[joining.Part]) -> dict[str, object]:
    first, *others = (part.attrs.get("settings", {}) for part in parts)
    return {key: value for key, value in first.items() if all(o.get(key) == value for o in others)}


def _samples(runs: dict[str, joining.Run]) -> list[tuple[str, SampleInfo]]:
    uses = Counter(sample.name for run in runs.values() for _, sample in run.batch.samples)
    taken = {name for name, number in uses.items() if number == 1}
    samples, renamed = [], []
    for label, run in runs.items():
        for key, sample in run.batch.samples:
            name = sample.name
            if uses[name] > 1:
                name = joining.free_name([f"{label}/{name}"], taken)
                renamed.append(name)
            metadata = {**sample.metadata, RUN_COLUMN: sample.metadata.get(RUN_COLUMN) or label}
            samples.append((run.keys[key], replace(sample, name=name, metadata=metadata)))
    if renamed:
        logger.warning(
            f"{len(renamed)} samples share their name with one of another run. They stay apart, "
            f"with their run's name in front, as in {renamed[0]}.",
            extra=FOR_SUMMARY,
        )
    return samples
