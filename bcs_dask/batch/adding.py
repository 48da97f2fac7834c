"""``--add``: the samples that a folder holds, and then the new ones."""

import logging
import posixpath
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bcs_dask.inputs.stored import path_parts
from bcs_dask.results.damage import Damaged
from bcs_dask.results.joining import Part, free_name, joint_attrs, primers_of
from bcs_dask.results.journal import Journal
from bcs_dask.results.linking import EarlierIds, earlier_ids
from bcs_dask.results.manifest import Manifest
from bcs_dask.results.schema import CHANGED_VARIANTS
from bcs_dask.results.writing import FOR_SUMMARY, ResultStore
from bcs_dask.sample_info import SampleInfo

logger = logging.getLogger(__name__)

Samples = list[tuple[str, SampleInfo]]


def after(kept: Samples, new: Samples) -> Samples:
    """A new sample whose name is taken gets its folder in front, or else a number."""
    used = {sample.name for _, sample in kept}
    taken = used | {sample.name for _, sample in new}
    samples, renamed = list(kept), []
    for key, sample in new:
        if sample.name in used:
            folder = path_parts(sample.files[0])[-2:-1] if sample.files else ()
            name = free_name([sample.name, posixpath.join(*folder, sample.name)], taken)
            sample = replace(sample, name=name)
            renamed.append(name)
        samples.append((key, sample))
    if kept:
        remark = f"Kept {len(kept)} earlier sample(s) in the batch."
        if renamed:
            remark += (
                f" {len(renamed)} new one(s) had a name in use, and are now like {renamed[0]}."
            )
        logger.warning(remark, extra=FOR_SUMMARY)
    return samples


def ids_to_keep(store: ResultStore, samples: Samples, attrs: dict[str, Any]) -> EarlierIds:
    """The variants' ids in the folder's tables. ``attrs`` take over the list of those replaced."""
    if not (published := store.published()):
        return ()
    folder, batch = published
    attrs[CHANGED_VARIANTS] = batch.attrs.get(CHANGED_VARIANTS, ())
    with suppress(Damaged):  # The tables are about to be made anew, with new ids then.
        return earlier_ids(folder, batch, {key: key for key, _ in samples})
    return ()


def joint(kept: Manifest, new: Manifest, journal: Journal) -> dict[str, Any]:
    """The attributes of the whole batch, once the new samples' primers are known."""
    attrs = joint_attrs(
        [
            Part(label, batch.attrs, primers_of(journal.entries(batch.keys())))
            for label, batch in (("the earlier samples", kept), ("the new ones", new))
        ]
    )
    for sentence in attrs["differences"]:
        logger.warning(sentence, extra=FOR_SUMMARY)
    return attrs
