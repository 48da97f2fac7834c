"""``--add``: the samples that a folder holds, and then the new ones."""

import logging
import posixpath
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bcs_dask.batch.jobs import Job, read_each
from bcs_dask.cluster.calls import Progress
from bcs_dask.inputs.stored import path_parts
from bcs_dask.results.joining import Part, free_name, joint_attrs, primers_of
from bcs_dask.results.journal import Journal
from bcs_dask.results.linking import EarlierIds, earlier_ids
from bcs_dask.results.manifest import Manifest
from bcs_dask.results.schema import CHANGED_VARIANTS
from bcs_dask.results.writing import FOR_SUMMARY, ResultStore
from bcs_dask.sample_info import SampleInfo

logger = logging.getLogger(__name__)

Samples = list[tuple[str, SampleInfo]]


def kept_beside(
    jobs: Sequence[Job], earlier: Sequence[tuple[str, SampleInfo]], journal: Journal, to: Progress
) -> Samples:
    """The earlier samples that no job stands for. A name alone never makes two the same."""
    keys = {job.key for job in jobs if job.sources}
    names = {job.sample.name for job in jobs}
    # One without files was a row of the sheet that has been mended since, or still fails.
    others = [(k, s) for k, s in earlier if (k not in keys if s.files else s.name not in names)]
    file_names = {_file_names(sample.files) for _, sample in others}
    alike = [job for job in jobs if _file_names(_files(job)) in file_names]
    if not alike:
        return others
    contents = {(_file_names(_files(job)), *digests) for job, digests in read_each(alike, to)}
    places = {_files(job) for job in alike}
    digests = {entry.key: entry.digests for entry in journal.entries({key for key, _ in others})}

    def is_replaced(key: str, sample: SampleInfo) -> bool:
        if digests[key] and all(digests[key]):
            return (_file_names(sample.files), *digests[key]) in contents
        # Its files could not be read. A result of format 1 has no digests either, and stays.
        return bool(sample.files) and sample.files in places and key in journal.to_retry

    return [(key, sample) for key, sample in others if not is_replaced(key, sample)]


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
    return earlier_ids(folder, batch, {key: key for key, _ in samples})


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


def _files(job: Job) -> tuple[str, ...]:
    return tuple(source.reaction.file.name for source in job.sources)


def _file_names(files: Sequence[str]) -> tuple[str, ...]:
    return tuple(path_parts(file)[-1] for file in files)
