"""One batch from files to result store: what to do, what is done already, and the rest."""

import json
import logging
import platform
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bcs_dask.batch.dictionaries.catalog import ReferenceChoice
from bcs_dask.batch.graph import Graph
from bcs_dask.batch.jobs import Job, Source, make_jobs
from bcs_dask.cluster.connection import open_cluster
from bcs_dask.cluster.stream import Progress
from bcs_dask.inputs.grouping import Reaction, Sample, gather_samples
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.results.journal import Entry
from bcs_dask.results.sample_info import SampleInfo
from bcs_dask.results.writing import ResultStore
from bcs_dask.settings import Settings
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
        self._recipe = json.dumps(
            [__version__, ALGORITHM_VERSION, settings.method, self._choice.digest()]
        )
        primer = settings.primer or self._choice.fixed_primer()
        gathered = gather_samples(
            traces, sheet=settings.samples, pattern=settings.pattern, primer=primer
        )
        for note in gathered.notes:
            logger.warning(note)
        self.samples = [_with_canonical_primers(sample) for sample in gathered.samples]
        self._jobs = make_jobs(self.samples, self._recipe, self._progress)
        self._detected: dict[str, Entry] = {}

    def solve(self, store: ResultStore) -> None:
        """Solve the samples that the store lacks. If it lacks none, no cluster is started."""
        done = store.journal.slots
        left = {job.key: job for job in self._jobs if job.key not in done}
        if reused := sum(job.key in done for job in self._jobs):
            logger.info(f"Reusing {reused} of {len(self._jobs)} samples from an earlier run.")
        with store.batch([(job.key, _info(job.sample)) for job in self._jobs], self._attrs()):
            if not left:
                return
            unknown = self._without_primer(left.values())
            self._remember(e for e in store.journal.entries() if e.key in unknown and not e.retry)
            unknown = {key: source for key, source in unknown.items() if key not in self._detected}
            with open_cluster(self._settings, useful_workers=len(left)) as client:
                graph = Graph(client, self._settings, self._choice, self._progress)
                for results in graph.identify(unknown):
                    store.add(results)
                    self._remember(result.entry for result in results)
                for results in graph.solve(left, self._primer_of, store.journal.free_slots()):
                    store.add(results)

    def with_detected_primers(self) -> list[Sample]:
        """The samples as a run would see them, with the primers that it would detect."""
        if unknown := self._without_primer(self._jobs):
            with open_cluster(self._settings, useful_workers=len(unknown)) as client:
                graph = Graph(client, self._settings, self._choice, self._progress)
                self._remember(r.entry for results in graph.identify(unknown) for r in results)

        def detected(source: Source) -> Reaction:
            primer = self._primer_of(source)
            return replace(source.reaction, primer=primer if isinstance(primer, str) else None)

        return [replace(j.sample, reactions=tuple(map(detected, j.sources))) for j in self._jobs]

    def _without_primer(self, jobs: Iterable[Job]) -> dict[str, Source]:
        sources = (source for job in jobs for source in job.sources)
        return {s.key(self._recipe): s for s in sources if not s.reaction.primer}

    def _remember(self, entries: Iterable[Entry]) -> None:
        self._detected |= {entry.key: entry for entry in entries}

    def _primer_of(self, source: Source) -> str | Entry:
        if source.reaction.primer:
            return source.reaction.primer
        entry = self._detected[source.key(self._recipe)]
        return entry.primers[0] if entry.primers else entry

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
                "primer": settings.primer,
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
