"""One batch from files to result store: what to do, what is done already, and the rest."""

import json
import logging
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bcs_dask.batch.dictionaries.catalog import ReferenceChoice
from bcs_dask.batch.graph import Graph
from bcs_dask.batch.jobs import Job, Source, make_jobs
from bcs_dask.batch.primer_vote import vote
from bcs_dask.cluster.connection import open_cluster
from bcs_dask.cluster.stream import Progress
from bcs_dask.inputs.grouping import Reaction, Sample, gather_samples
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.results.journal import Entry
from bcs_dask.results.sample_info import SampleInfo
from bcs_dask.results.writing import ResultStore
from bcs_dask.settings import Settings
from bcs_dask.variants.pooling import pool
from bcs_dask.version import ALGORITHM_VERSION, __version__

logger = logging.getLogger(__name__)

LIBRARIES = ("numpy", "scipy", "numba", "dask", "xarray", "zarr")  # listed in the store


class Survey:
    """The samples that the arguments name. A wrong call is refused here, before any work."""

    def __init__(
        self, traces: Sequence[str | Path], settings: Settings, progress: Progress | None
    ) -> None:
        self._settings = settings
        self._progress = progress or (lambda stage, done, total: None)
        self._choice = _reference_choice(settings)
        stated = sorted({resolve_primer(primer).name for primer in settings.primer})
        self._candidates = tuple(stated) if len(stated) > 1 else ()  # each file takes one of them
        recipe = [__version__, ALGORITHM_VERSION, settings.method, self._choice.digest()]
        self._recipe = json.dumps([*recipe, *self._candidates])
        primer = None if self._candidates else next(iter(stated), self._choice.fixed_primer())
        gathered = gather_samples(
            traces, sheet=settings.samples, pattern=settings.pattern, primer=primer
        )
        for note in gathered.notes:
            logger.warning(note)
        self.samples = [_with_canonical_primers(sample) for sample in gathered.samples]
        self._jobs = make_jobs(self.samples, self._recipe, self._progress)
        self._detected: dict[str, str | Entry] = {}

    def solve(self, store: ResultStore) -> None:
        """Solve the samples that the store lacks. If it lacks none, no cluster is started."""
        done = store.journal.slots
        left = {job.key: job for job in self._jobs if job.key not in done}
        if reused := sum(job.key in done for job in self._jobs):
            logger.info(f"Reusing {reused} of {len(self._jobs)} samples from an earlier run.")
        samples = [(job.key, _info(job.sample)) for job in self._jobs]
        with store.batch(samples, self._attrs()), ExitStack() as stack:
            if left:
                graph = self._graph(stack, len(left))
                unknown = self._without_primer(left.values())
                found = {e.key: e for e in store.journal.entries() if e.key in unknown}
                found = {key: entry for key, entry in found.items() if not entry.retry}
                unknown = {key: source for key, source in unknown.items() if key not in found}
                for results in graph.identify(unknown, self._candidates):
                    store.add(results)
                    found |= {result.entry.key: result.entry for result in results}
                self._settle_primers(found, self._finished(store), left.values())
                for results in graph.solve(left, self._primer_of, store.journal.free_slots()):
                    store.add(results)
            if self._settings.pool:
                store.revise = pool(entry.outcome() for entry in self._finished(store))

    def with_detected_primers(self) -> list[Sample]:
        """The samples as a run would see them, with the primers that it would detect."""
        if unknown := self._without_primer(self._jobs):
            with ExitStack() as stack:
                stages = self._graph(stack, len(unknown)).identify(unknown, self._candidates)
                found = {r.entry.key: r.entry for results in stages for r in results}
            self._settle_primers(found, (), self._jobs)

        def detected(source: Source) -> Reaction:
            primer = self._primer_of(source)
            return replace(source.reaction, primer=(isinstance(primer, str) and primer) or None)

        return [replace(j.sample, reactions=tuple(map(detected, j.sources))) for j in self._jobs]

    def _graph(self, stack: ExitStack, tasks: int) -> Graph:
        client = stack.enter_context(open_cluster(self._settings, useful_workers=tasks))
        return Graph(client, self._settings, self._choice, self._progress)

    def _finished(self, store: ResultStore) -> Iterator[Entry]:
        keys = {job.key for job in self._jobs}
        return (entry for entry in store.journal.entries() if entry.key in keys)

    def _without_primer(self, jobs: Iterable[Job]) -> dict[str, Source]:
        sources = (source for job in jobs for source in job.sources)
        return {s.key(self._recipe): s for s in sources if not s.reaction.primer}

    def _settle_primers(
        self, searches: Mapping[str, Entry], finished: Iterable[Entry], jobs: Iterable[Job]
    ) -> None:
        """A search with a call is one that failed, for instance on an unreadable file."""
        others = [primer for entry in finished if entry.members for primer in entry.primers]
        others += [source.reaction.primer or "" for job in jobs for source in job.sources]
        if self._candidates:
            others = [primer for primer in others if primer in self._candidates]
        evidence = {key: e.primer_evidence for key, e in searches.items() if not e.call}
        self._detected = {**searches, **vote(evidence, [*others, *self._candidates])}

    def _primer_of(self, source: Source) -> str | Entry:
        return source.reaction.primer or self._detected[source.key(self._recipe)]

    def _attrs(self) -> dict[str, Any]:
        settings = self._settings
        return {
            "versions": {
                "bcs-dask": __version__,
                "algorithm": ALGORITHM_VERSION,
                "python": platform.python_version(),
                **{library: version(library) for library in LIBRARIES},
            },
            "settings": {
                "method": settings.method,
                "primer": ", ".join(settings.primer) or None,
                "pool": settings.pool,
                "pattern": settings.pattern,
                "drop_near_duplicates": settings.drop_near_duplicates,
            },
            "provenance": self._choice.provenance(),
        }


def _info(sample: Sample) -> SampleInfo:
    files = tuple(reaction.file.name for reaction in sample.reactions)
    return SampleInfo(sample.name, files, sample.control, sample.metadata, sample.problem)


def _reference_choice(settings: Settings) -> ReferenceChoice:
    return ReferenceChoice(
        reference=settings.reference,
        taxonomy=settings.taxonomy,
        dictionary=settings.dictionary,
        model=settings.model,
        members=settings.members,
        loci=settings.loci or {},
        alleles=settings.alleles,
        drop_near_duplicates=settings.drop_near_duplicates,
    )


def _with_canonical_primers(sample: Sample) -> Sample:
    """One name for each primer site, so that 1510R and 1492R share results and dictionary."""
    reactions = tuple(
        replace(reaction, primer=reaction.primer and resolve_primer(reaction.primer).name)
        for reaction in sample.reactions
    )
    return replace(sample, reactions=reactions)
