"""The batch's Dask graph: a task for each file without a primer, then one for each sample."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from bcs_dask.batch.dictionaries.catalog import ReferenceChoice, prepare_catalog
from bcs_dask.batch.jobs import Job, Source
from bcs_dask.batch.supervision import Overdue, Work, mishap, supervise
from bcs_dask.batch.task_input import TaskInput, TraceInput
from bcs_dask.cluster.stream import Progress, stream_tasks
from bcs_dask.results.journal import Entry, Finished
from bcs_dask.settings import Settings
from bcs_dask.version import __version__

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Graph:
    """Both stages yield their results in lists, as they finish."""

    client: Client
    settings: Settings
    choice: ReferenceChoice
    progress: Progress

    def identify(
        self, sources: Mapping[str, Source], candidates: tuple[str, ...]
    ) -> Iterator[list[Finished]]:
        """Weigh the primers for each file, given by its key: the candidates, or the common ones."""
        if not sources:
            return
        catalog = prepare_catalog(
            self.client, self.choice, {(primer, None) for primer in candidates}
        )

        def input_of(key: str) -> TaskInput:
            return TaskInput(
                key, (sources[key].as_input(),), catalog, self.settings.method, primers=candidates
            )

        yield from self._run("Finding primers", "identify", input_of, list(sources))

    def solve(
        self,
        jobs: Mapping[str, Job],
        primer_of: Callable[[Source], str | Entry],
        free_slots: Iterator[int],
    ) -> Iterator[list[Finished]]:
        """Solve each sample. ``primer_of`` gives a file's primer, or the search's failure."""
        wanted = {
            (primer, source.reaction.locus)
            for job in jobs.values()
            for source in job.sources
            if isinstance(primer := primer_of(source), str) and primer
        }
        catalog = prepare_catalog(self.client, self.choice, wanted)
        slots = {key: tuple(islice(free_slots, len(job.sources))) for key, job in jobs.items()}

        def as_input(source: Source) -> TraceInput:
            primer = primer_of(source)
            return (
                source.as_input(primer)
                if isinstance(primer, str)
                else source.as_input(failure=primer)
            )

        def input_of(key: str) -> TaskInput:
            files = tuple(map(as_input, jobs[key].sources))
            members = jobs[key].sample.members
            return TaskInput(key, files, catalog, self.settings.method, members, slots[key])

        def with_primers(result: Finished) -> Finished:
            """Added here, so that a sample whose task was lost lists them too."""
            found = map(primer_of, jobs[result.entry.key].sources)
            primers = [primer if isinstance(primer, str) else "" for primer in found]
            return replace(result, entry=replace(result.entry, primers=primers))

        for results in self._run("Solving samples", "solve", input_of, list(jobs)):
            yield [with_primers(result) for result in results]

    def _run(
        self,
        stage: str,
        work: Work,
        input_of: Callable[[str], TaskInput],
        keys: Sequence[str],
    ) -> Iterator[list[Finished]]:
        timeout = self.settings.sample_timeout
        run_id = uuid4().hex[:8]  # two batches on one cluster may give a sample different slots

        def submit(key: str) -> Future:
            name = f"{work}-{key}{run_id}"
            return self.client.submit(
                supervise, __version__, work, input_of(key), timeout, key=name
            )

        done = 0
        self.progress(stage, done, len(keys))
        for finished in stream_tasks(self.client, submit, keys):
            yield [self._settle(key, result) for key, result in finished]
            done += len(finished)
            self.progress(stage, done, len(keys))

    def _settle(self, key: str, result: Finished | Overdue | KilledWorker) -> Finished:
        if isinstance(result, KilledWorker):
            return mishap(
                key,
                "Each worker that took this sample died, perhaps for lack of memory. The next run "
                "tries it again.",
            )
        if isinstance(result, Overdue):
            self._restart(result.worker)
            return mishap(
                key,
                f"This sample was stopped after {self.settings.sample_timeout:g} s. The next run "
                "tries it again; the setting sample_timeout gives it longer.",
            )
        return result

    def _restart(self, worker: str) -> None:
        """End work that was input_of up. Dask refuses for a worker without a nanny to revive it."""
        try:
            self.client.restart_workers([worker], raise_for_error=False)
        except (ValueError, KeyError):
            logger.warning(f"The worker at {worker} is slowed by a sample that never ends.")
