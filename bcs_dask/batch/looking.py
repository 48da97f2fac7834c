"""A dry run's look into each file."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.jobs import Job, Source, in_threads
from bcs_dask.errors import TraceError
from bcs_dask.inputs.archives import with_local_copies
from bcs_dask.inputs.dry_run import Look
from bcs_dask.inputs.stored import TraceFile, short_digest
from bcs_dask.results.journal import Entry
from bcs_dask.textfiles.streams import explained

START_BYTES = 2**16


def look_at(
    jobs: Sequence[Job],
    choice: ReferenceChoice,
    searches: Mapping[str, Entry],
    fetched: Sequence[TraceFile],
    recipe: str,
) -> dict[TraceFile, Look]:
    """``searches`` are those for the primers, which have opened and ``fetched`` their traces."""
    from bcs_dask.traces.read import decode_trace

    traces = [source for job in jobs for source in job.sources if source.is_trace]
    copies = with_local_copies((source.reaction.file for source in traces), fetched)

    def of_trace(source: Source) -> Look:
        file, problem = copies.get(source.reaction.file, source.reaction.file), ""
        if search := searches.get(source.key(recipe)):
            problem = " ".join(search.notes) if search.call else ""
        else:
            try:
                decode_trace(file.read_bytes(), source.name)
            except TraceError as error:
                problem = str(error)
        return Look("", problem, _start_digest(file))

    files = (source.reaction.file for source in traces)
    return dict(zip(files, in_threads(of_trace, traces), strict=True)) | _of_reads(jobs, choice)


def _of_reads(jobs: Sequence[Job], choice: ReferenceChoice) -> dict[TraceFile, Look]:
    if not (jobs := [job for job in jobs if job.read_files]):
        return {}
    from bcs_dask.batch.short_reads import ReadsCourier
    from bcs_dask.batch.short_reads_task import describe_reads

    courier = ReadsCourier(None, choice)
    inputs = [courier.input(job.read_files, job.read_primers) for job in jobs]
    return {
        file: Look(found, problem, _start_digest(file))
        for job, (found, problem) in zip(jobs, in_threads(describe_reads, inputs), strict=True)
        for file in job.read_files
    }


def _start_digest(file: TraceFile) -> str:
    with suppress(TraceError), explained(file.name, TraceError), file.open(START_BYTES) as stream:
        return short_digest(hashlib.sha256(stream.read(START_BYTES)))
    return ""
