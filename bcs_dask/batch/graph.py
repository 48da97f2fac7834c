"""The batch's stages: the primer of each file that has none, each sample, and the variants."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from itertools import islice
from math import inf
from typing import TYPE_CHECKING

from bcs_dask.batch import supervision
from bcs_dask.batch.dictionaries.catalog import Catalog, ReferenceChoice, prepare_catalog
from bcs_dask.batch.jobs import Job, Source
from bcs_dask.batch.task_input import TaskInput, TraceInput, fetched
from bcs_dask.batch.warm_up import FEW_READS, FEW_SAMPLES
from bcs_dask.cluster.calls import Progress, callers_client
from bcs_dask.inputs.archives import with_local_copies
from bcs_dask.inputs.stored import TraceFile
from bcs_dask.results.journal import Entry, Finished
from bcs_dask.results.lock import Permit
from bcs_dask.settings import Settings
from bcs_dask.variants.pooling import Joins, Task

if TYPE_CHECKING:
    from distributed import Client

    from bcs_dask.batch.dispatch import Dispatcher, InputOf
    from bcs_dask.batch.short_reads import ReadsCourier
    from bcs_dask.short_reads.sharing import Shared

FEW_POOLING_TASKS = 40  # each takes about a tenth of a second


def needs_no_cluster(jobs: list[Job], settings: Settings) -> bool:
    """A cluster that the user names or sets up is always used."""
    named = settings.scheduler or settings.slurm or settings.memory_limit or settings.dashboard
    with_traces = sum(any(source.is_trace for source in job.sources) for job in jobs)
    # The size of a file on the web is not known.
    reads = (s.reaction.file.size or inf for job in jobs for s in job.sources if not s.is_trace)
    few = with_traces <= FEW_SAMPLES and sum(reads) <= FEW_READS
    return few and not named and callers_client() is None


class Graph(ExitStack):
    """Results come in lists, as they finish. The cluster starts when it is needed."""

    def __init__(
        self,
        settings: Settings,
        choice: ReferenceChoice,
        progress: Progress,
        *,
        useful_workers: int,
        here: bool,
        permit: Permit | None = None,
    ) -> None:
        super().__init__()
        self._settings, self._choice, self._progress = settings, choice, progress
        self._useful_workers, self._here, self._permit = useful_workers, here, permit
        self._stage = "Starting the workers"
        self.copies: dict[TraceFile, TraceFile] = {}

    def identify(
        self, sources: Mapping[str, Source], candidates: tuple[str, ...]
    ) -> Iterator[list[Finished]]:
        """Weigh the primers for each file, given by its key: the candidates, or the common ones."""
        if not sources:
            return
        self.copies = with_local_copies(source.reaction.file for source in sources.values())
        catalog = self._catalog({(primer, None) for primer in candidates}, seeks_primers=True)

        def input_of(key: str, send: bool) -> TaskInput:
            files = (self._trace(sources[key], ""),)
            return TaskInput(key, files, catalog, self._settings.method, primers=candidates)

        sizes = {key: source.reaction.file.size for key, source in sources.items()}
        yield from self._run("Finding primers", "identify", input_of, sizes)

    def solve(
        self,
        jobs: Mapping[str, Job],
        primer_of: Callable[[Source], str | Entry],
        free_slots: Iterator[int],
        recipe: str,
        shared: "Shared | None" = None,
    ) -> Iterator[list[Finished]]:
        """Solve each sample. ``primer_of`` gives a file's primer, or the search's failure."""
        wanted, slots = set(), {}
        sizes: dict[str, int | None] = {}
        for key, job in jobs.items():
            traces = [source for source in job.sources if source.is_trace]
            found = ((primer_of(source), source.reaction.locus) for source in traces)
            wanted |= {(p, locus) for p, locus in found if isinstance(p, str) and p}
            slots[key] = tuple(islice(free_slots, len(traces)))
            has_reads = len(traces) < len(job.sources)
            sizes[key] = None if has_reads else sum(s.reaction.file.size for s in traces)
        catalog = self._catalog(wanted)
        catalog.note_names(sorted({name for job in jobs.values() for name in job.sample.members}))
        courier = self._courier() if None in sizes.values() else None

        def input_of(key: str, send: bool) -> TaskInput:
            sources, members = jobs[key].sources, jobs[key].sample.members
            files = tuple([self._trace(s, primer_of(s)) for s in sources if s.is_trace])
            given = TaskInput(
                key,
                files,
                catalog,
                self._settings.method,
                members,
                slots[key],
                channels=self._settings.channels,
            )
            if not courier or len(files) == len(sources):
                return given
            read_files, primers = jobs[key].read_files, jobs[key].read_primers
            reads = courier.input(read_files, primers, members, send, shared)
            return replace(given, read_files=read_files, reads=reads)

        def completed(result: Finished) -> Finished:
            """Added here, so that a sample whose task was lost lists its primers too."""
            job = jobs[result.entry.key]
            found = (primer_of(source) if source.is_trace else "" for source in job.sources)
            primers = [primer if isinstance(primer, str) else "" for primer in found]
            entry = replace(result.entry, primers=primers, shape=job.shape(recipe))
            return replace(result, entry=entry)

        stage = "Sharing variants" if shared and shared.variants else "Solving samples"
        for results in self._run(stage, "solve", input_of, sizes):
            yield [completed(result) for result in results]

    def pool(self, join: Callable[[Task], Joins], tasks: list[Task]) -> Iterable[Joins]:
        """On the cluster if it runs, or if there is work enough to start it for."""
        if len(tasks) < FEW_POOLING_TASKS and "_client" not in vars(self):
            return map(join, tasks)
        from bcs_dask.cluster.stream import map_tasks

        self._stage = "Joining variants"
        return map_tasks(self._client, join, tasks)

    def _trace(self, source: Source, primer: str | Entry) -> TraceInput:
        file = source.reaction.file
        file = self.copies.get(file, file) if self.copies else file
        if isinstance(primer, str):
            return TraceInput(source.name, file, primer, source.reaction.locus)
        return TraceInput(source.name, file, failure=primer)

    @cached_property
    def _client(self) -> "Client":
        from bcs_dask.cluster.connection import open_cluster  # Dask is slow to import

        # A caller that can be cancelled must be called during every wait, too.
        while_waiting = getattr(self._progress, "while_waiting", lambda stage: None)
        return self.enter_context(
            open_cluster(
                self._settings,
                useful_workers=self._useful_workers,
                while_waiting=lambda: while_waiting(self._stage),
            )
        )

    @cached_property
    def _dispatcher(self) -> "Dispatcher":
        from bcs_dask.batch.dispatch import Dispatcher

        return Dispatcher(self._client, self._settings, self._permit)

    def _catalog(self, wanted: set[tuple[str, str | None]], seeks_primers: bool = False) -> Catalog:
        client = None if self._here else self._client
        self._stage = "Preparing the reference"
        return prepare_catalog(
            client, self._choice, wanted, builder=lambda: self._client, seeks_primers=seeks_primers
        )

    def _courier(self) -> "ReadsCourier":
        from bcs_dask.batch.short_reads import ReadsCourier

        return ReadsCourier(None if self._here else self._client, self._choice)

    def _run(
        self,
        stage: str,
        work: supervision.Work,
        input_of: "InputOf",
        sizes: Mapping[str, int | None],
    ) -> Iterator[list[Finished]]:
        def solve_here(key: str) -> list[Finished]:
            timeout = self._settings.sample_timeout
            result = supervision.supervise(work, fetched(input_of(key, True)), timeout)
            return [result or supervision.overdue(key, timeout)]

        self._stage, done = stage, 0
        self._progress(stage, done, len(sizes))
        here = self._here
        for results in (
            map(solve_here, sizes) if here else self._dispatcher.run(work, input_of, sizes)
        ):
            if results:
                yield results
                done += len(results)
                self._progress(stage, done, len(sizes))
