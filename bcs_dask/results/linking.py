"""Links a batch's members into variants, and keeps track of the ids that they had before."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bcs_dask.results.folder import Folder
from bcs_dask.results.manifest import Manifest
from bcs_dask.results.output_names import CHANGED_IDS
from bcs_dask.results.reading import open_results
from bcs_dask.results.schema import CHANGED_VARIANTS
from bcs_dask.results.writing import FOR_SUMMARY, ResultStore
from bcs_dask.variants.kept_ids import kept_ids, with_ids
from bcs_dask.variants.pooling import MapTasks, pool

logger = logging.getLogger(__name__)

EarlierIds = Sequence[tuple[str, list[str]]]  # a result's key, and its members' ids in the tables


def earlier_ids(store: Folder, batch: Manifest, keys: Mapping[str, str]) -> EarlierIds:
    """Of a finished batch. ``keys`` gives the new key of each result that is carried over."""
    ds, ids = open_results(store.location), defaultdict(list)
    for sample, variant in zip(ds["member_sample"].values, ds["variant"].values, strict=True):
        ids[str(sample)].append(str(variant))
    return [(keys[key], ids[sample.name]) for key, sample in batch.samples if key in keys]


def link(
    store: ResultStore, attrs: dict[str, Any], earlier: EarlierIds = (), map_tasks: MapTasks = map
) -> None:
    """Set ``store.revise``. ``attrs``, which the store publishes, gain the ids that changed."""
    if attrs["settings"]["pool"]:
        store.revise = pool(store.outcomes(), map_tasks)
        store.revise = with_ids(store.revise, kept_ids(list(_old_and_new(store, earlier))))
    pairs = dict.fromkeys(_old_and_new(store, earlier))
    changed = [[old, new] for old, new in pairs if old != new]
    # An id that an earlier addition replaced is listed with today's.
    since = defaultdict(list)
    for old, new in pairs:
        since[old].append(new)
    before = [[old, new] for old, next_ in attrs.pop(CHANGED_VARIANTS, ()) for new in since[next_]]
    if before or changed:
        attrs[CHANGED_VARIANTS] = before + changed
    if changed:
        logger.warning(
            f"{len({old for old, _ in changed}):,} variant id(s) could not be kept for every row. "
            f"{CHANGED_IDS} lists old beside new.",
            extra=FOR_SUMMARY,
        )


def _old_and_new(store: ResultStore, earlier: EarlierIds) -> Iterator[tuple[str, str]]:
    if not earlier:
        return
    entries = store.journal.entries({key for key, _ in earlier})
    now = {e.key: [member.variant for member in store.revise(e.outcome()).members] for e in entries}
    for key, ids in earlier:
        # A sample that had failed and was tried again has other rows.
        if len(ids) == len(now[key]):
            yield from (pair for pair in zip(ids, now[key], strict=True) if all(pair))
