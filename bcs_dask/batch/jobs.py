"""Naming each piece of work by its content, so that a run can tell what is done already."""

import hashlib
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any

from bcs_dask.batch.task_input import TraceInput
from bcs_dask.cluster.stream import Progress
from bcs_dask.errors import TraceError
from bcs_dask.inputs.grouping import Reaction, Sample
from bcs_dask.inputs.trace_files import TraceFile
from bcs_dask.results.journal import Entry

FETCH_THREADS = 8  # hides the latency of an object store or a network disk
FETCH_GROUP = 256  # samples queued for those threads at a time


@dataclass(frozen=True, slots=True)
class Source:
    """One reaction, with the digest that its file had when the run began."""

    reaction: Reaction
    name: str  # without its folder, so that moving or retyping a path solves nothing again
    digest: str

    def key(self, recipe: str) -> str:
        """Names the search for this file's primer."""
        return _digest_of([recipe, self.name, self.digest])

    def as_input(self, primer: str = "", failure: Entry | None = None) -> TraceInput:
        file = self.reaction.file
        content, digest, problem = _fetch(file)
        if digest != self.digest:
            problem = f"{file.name} changed during the run. Run the same command again."
        if problem:
            failure = Entry("", "unreadable", [problem], retry=digest != self.digest)
            content = b""
        return TraceInput(self.name, content, primer, self.reaction.locus, failure)


@dataclass(frozen=True, slots=True)
class Job:
    """One sample. Its name and metadata are not in the key: changing them solves nothing again."""

    key: str
    sample: Sample
    sources: tuple[Source, ...]


def make_jobs(samples: Sequence[Sample], recipe: str, progress: Progress) -> list[Job]:
    """Read every file once. ``recipe`` stands for all else that the results depend on."""

    def make_job(sample: Sample) -> Job:
        names = _short_names([reaction.file for reaction in sample.reactions])
        sources = tuple(
            Source(reaction, name, _fetch(reaction.file)[1])
            for reaction, name in zip(sample.reactions, names, strict=True)
        )
        files = [[s.key(recipe), s.reaction.primer, s.reaction.locus] for s in sources]
        return Job(_digest_of([files, sample.members]), sample, sources)

    jobs: list[Job] = []
    waiting = iter(samples)
    with ThreadPoolExecutor(FETCH_THREADS) as pool:
        while group := list(islice(waiting, FETCH_GROUP)):
            jobs += pool.map(make_job, group)
            if len(samples) > FETCH_GROUP:
                progress("Reading files", len(jobs), len(samples))
    return jobs


def _short_names(files: Sequence[TraceFile]) -> list[str]:
    """The names of one sample's files, with only as much of the folder as tells them apart."""
    for depth in range(1, max((len(file.parts) for file in files), default=0)):
        names = ["/".join(file.parts[-depth:]) for file in files]
        if len(set(names)) == len(names):
            return names
    return [file.name for file in files]


def _fetch(file: TraceFile) -> tuple[bytes, str, str]:
    """The content, its digest, and what went wrong. A file that cannot be read has a digest too."""
    try:
        content = file.read_bytes()
    except TraceError as error:
        return b"", _digest_of(str(error)), str(error)
    return content, hashlib.sha256(content).hexdigest(), ""


def _digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]
