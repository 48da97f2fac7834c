"""Naming each piece of work, so that a run can tell what is done already.

A key follows from the stamps of a sample's files, so nothing need be read to make it. Files that
were moved or copied have other stamps, and are known again by their content.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from bcs_dask.batch.task_input import digest_of
from bcs_dask.cluster.calls import Progress
from bcs_dask.inputs.fastq_files import is_fastq
from bcs_dask.inputs.grouping import Reaction, Sample
from bcs_dask.inputs.stored import TraceFile, short_digest, without_query
from bcs_dask.reference.primers import NO_PRIMER
from bcs_dask.results.journal import Journal, in_groups
from bcs_dask.sample_info import Origin

FETCH_THREADS = 8  # hides the latency of an object store or a network disk
FETCH_GROUP = 256  # samples queued for those threads at a time
_VERSION_LETTERS = 12  # tell one file's versions apart, and keep a survey's list of them short


@dataclass(frozen=True, slots=True)
class Source:
    """One reaction of a job."""

    reaction: Reaction
    name: str  # without its folder, so that moving or retyping a path solves nothing again
    stamp: str

    @property
    def is_trace(self) -> bool:
        return not is_fastq(self.name)

    def key(self, recipe: str) -> str:
        """Names the search for this file's primer."""
        return _hash([recipe, self.name, self.stamp])


@dataclass(frozen=True, slots=True)
class Job:
    """One sample. Its name and metadata are not in the key: changing them solves nothing again."""

    key: str
    sample: Sample
    sources: tuple[Source, ...]

    @property
    def read_files(self) -> tuple[TraceFile, ...]:
        """Those of short reads."""
        return tuple(source.reaction.file for source in self.sources if not source.is_trace)

    @property
    def read_primers(self) -> list[str]:
        """Those that the user stated for them."""
        stated = (source.reaction.primer for source in self.sources if not source.is_trace)
        return [primer for primer in stated if primer and primer != NO_PRIMER.name]

    def shape(self, recipe: str) -> str:
        """All that the result depends on, but for the files' content."""
        files = [
            (s.name, s.reaction.file.size, s.reaction.primer, s.reaction.locus)
            for s in self.sources
        ]
        return _hash([recipe, files, self.sample.members])

    def digests(self) -> list[str]:
        """Reads the files. The order is that of an entry: traces first."""
        sources = sorted(self.sources, key=lambda source: not source.is_trace)
        return [digest_of(source.reaction.file) for source in sources]


def origin_of(file: TraceFile) -> Origin:
    place = "/".join(filter(None, [without_query(file.source), file.member]))
    return Origin(place, file.stamp and _hash([place, file.stamp])[:_VERSION_LETTERS])


def make_jobs(samples: Sequence[Sample], recipe: str) -> list[Job]:
    """``recipe`` stands for all else that the results depend on."""

    def make_job(sample: Sample) -> Job:
        names = _short_names([reaction.file for reaction in sample.reactions])
        sources = tuple(
            Source(reaction, name, reaction.file.stamp or digest_of(reaction.file))
            for reaction, name in zip(sample.reactions, names, strict=True)
        )
        files = [(s.name, s.stamp, s.reaction.primer, s.reaction.locus) for s in sources]
        return Job(_hash([recipe, files, sample.members]), sample, sources)

    return list(map(make_job, samples))


def with_earlier_keys(
    jobs: list[Job], journal: Journal, recipe: str, progress: Progress
) -> list[Job]:
    """A job whose files have the content of a finished one takes that one's key."""
    new = [job for job in jobs if not journal.is_done(job.key)]
    others = journal.slots.keys() - {job.key for job in jobs}
    if not (new and others):
        return jobs
    earlier: dict[str, dict[tuple[str, ...], str]] = defaultdict(dict)
    for entry in journal.entries(others):
        if not entry.retry:
            earlier[entry.shape][tuple(entry.digests)] = entry.key
    alike = [job for job in new if job.shape(recipe) in earlier]
    keys = {
        job.key: earlier[job.shape(recipe)].get(tuple(digests), job.key)
        for job, digests in read_each(alike, progress)
    }
    return [replace(job, key=keys[job.key]) if job.key in keys else job for job in jobs]


def read_each(jobs: Sequence[Job], progress: Progress) -> Iterator[tuple[Job, list[str]]]:
    """Each job with the digests of its files."""
    done = 0
    for group in in_groups(jobs, FETCH_GROUP):
        yield from zip(group, in_threads(Job.digests, group), strict=True)
        done += len(group)
        if len(jobs) > FETCH_GROUP:
            progress("Reading files", done, len(jobs))


def in_threads(fetch: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    with ThreadPoolExecutor(FETCH_THREADS) as pool:
        return list(pool.map(fetch, items))


def _short_names(files: Sequence[TraceFile]) -> list[str]:
    """The names of one sample's files, with only as much of the folder as tells them apart."""
    paths = [file.parts for file in files]
    for depth in range(1, max(map(len, paths), default=0)):
        names = ["/".join(path[-depth:]) for path in paths]
        if len(set(names)) == len(names):
            return names
    return [file.name for file in files]


def _hash(value: Any) -> str:
    return short_digest(hashlib.sha256(ascii(value).encode()))
