"""One batch from files to result store: what to do, what is done already, and the rest."""

import json
import logging
import os
import platform
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

from bcs_dask.batch import adding, second_genes
from bcs_dask.batch.dictionaries.catalog import ReferenceChoice
from bcs_dask.batch.extras import extra_settings, note_columns, read_extras
from bcs_dask.batch.graph import Graph, needs_no_cluster
from bcs_dask.batch.jobs import Job, Source, make_jobs, origin_of, with_earlier_keys
from bcs_dask.batch.looking import look_at
from bcs_dask.batch.primer_vote import vote
from bcs_dask.batch.recalling import EarlierBatch
from bcs_dask.cluster.calls import Progress
from bcs_dask.errors import BcsError
from bcs_dask.inputs.arriving import still_arriving
from bcs_dask.inputs.dry_run import Look
from bcs_dask.inputs.grouping import Gathered, Reaction, Sample, gather_samples
from bcs_dask.inputs.stored import TraceFile
from bcs_dask.reference.primers import note_tails, resolve_primer
from bcs_dask.results.journal import Entry
from bcs_dask.results.linking import link
from bcs_dask.results.lock import Permit
from bcs_dask.results.manifest import Manifest
from bcs_dask.results.writing import FOR_SUMMARY, ResultStore
from bcs_dask.sample_info import Origin, SampleInfo
from bcs_dask.settings import Settings
from bcs_dask.version import ALGORITHM_VERSION, __version__

logger = logging.getLogger(__name__)

LIBRARIES = ("numpy", "scipy", "numba", "dask", "xarray", "zarr")  # listed in the store


class Survey:
    """The samples that the arguments name. A wrong call is refused here, before any work."""

    def __init__(
        self,
        traces: Sequence[str | Path],
        settings: Settings,
        progress: Progress | None,
        leave_out: Collection[str] = (),
        store: ResultStore | None = None,
    ) -> None:
        """``store`` is the one that ``solve`` will be given. ``--add`` looks at what it holds."""
        self._settings = settings
        self._progress = progress or (lambda stage, done, total: None)
        self._choice = _reference_choice(settings)
        self._extras = read_extras(settings)
        stated = sorted({resolve_primer(primer).name for primer in settings.primer})
        self._candidates = tuple(stated) if len(stated) > 1 else ()  # each file takes one of them
        recipe = [__version__, ALGORITHM_VERSION, settings.method, self._choice.digest()]
        recipe += [settings.channels]
        self._recipe = json.dumps([*recipe, *self._candidates])
        primer = None if self._candidates else next(iter(stated), self._choice.fixed_primer())
        self._usual_primer = _canonical(primer)

        def gather(further: list[str]) -> Gathered:
            return gather_samples(
                [*traces, *further],
                sheet=settings.samples,
                pattern=settings.pattern,
                primer=primer,
                pair=settings.pair,
                leave_out=leave_out,
            )

        self._earlier = store.earlier() if store and settings.add else None
        if store and self._earlier:
            how = {"has_sheet": settings.samples is not None, "pair": settings.pair}
            known = EarlierBatch(list(self._earlier.samples), store.journal, **how)
            gathered, self._kept = known.join(gather)
        else:
            gathered, self._kept = gather([]), []
        self._unfinished, self._named = gathered.unfinished, set(map(os.path.abspath, traces))
        self.sheets = gathered.sheets
        for note in gathered.notes:
            logger.warning(note)
        for remark in gathered.remarks:
            logger.warning(remark, extra=FOR_SUMMARY)
        typed = (reaction.primer for sample in gathered.samples for reaction in sample.reactions)
        note_tails([*settings.primer, *typed])
        self.samples = [_with_canonical_primers(sample) for sample in gathered.samples]
        note_columns(list(map(self._info, self.samples)), self._extras)
        self._jobs = make_jobs(self.samples, self._recipe)
        self._detected: dict[str, str | Entry] = {}
        self._searches: dict[str, Entry] = {}  # a dry run's, for each file's primer
        self._fetched: list[TraceFile] = []  # and what they downloaded

    def solve(self, store: ResultStore) -> None:
        """Solve the samples that the store lacks. If it lacks none, no cluster is started."""
        journal, store.extras = store.journal, self._extras
        jobs = self._jobs = with_earlier_keys(self._jobs, journal, self._recipe, self._progress)
        left = {job.key: job for job in jobs if not journal.is_done(job.key)}
        if reused := sum(job.key not in left for job in jobs):
            logger.info(f"Reusing {reused} of {len(jobs)} samples from an earlier run.")
        samples, attrs = [(job.key, self._info(job.sample)) for job in jobs], self._attrs()
        earlier, kept = self._earlier, self._kept
        samples = second_genes.added(samples, journal)
        ids = adding.ids_to_keep(store, [*kept, *samples], attrs) if earlier else ()
        listed = adding.after(kept, samples)
        tasks = len(left) or sum(bool(job.read_files) for job in jobs)
        with store.batch(listed, attrs), self._graph(tasks, store.permit) as graph:
            if left:
                self._find_primers(graph, store, left)
                self._solve_samples(graph, store, left)
            self._share_variants(graph, store)
            # Both in place, since the store publishes this very list and dict.
            listed[:] = second_genes.added(self._without_arriving(listed, left, store), journal)
            if earlier and kept:
                attrs |= adding.joint(
                    Manifest(kept, earlier.attrs), Manifest(samples, attrs), journal
                )
            link(store, attrs, ids, graph.pool)

    def _without_arriving(
        self, samples: adding.Samples, solved: Mapping[str, Job], store: ResultStore
    ) -> adding.Samples:
        """Less those with a file that is still being copied. A trace that was fitted was whole."""
        doubtful = {
            entry.key: {source.reaction.file for source in solved[entry.key].sources}
            for entry in store.journal.entries(solved.keys())
            if len(entry.reads) < len(solved[entry.key].sources)
        }
        arriving = still_arriving(chain.from_iterable(doubtful.values()), self._named)
        later = store.record.left_for_later = self._unfinished + sorted(f.name for f in arriving)
        ready = [pair for pair in samples if arriving.isdisjoint(doubtful.get(pair[0], ()))]
        if not ready:
            raise BcsError(f"{later[0]} is still being copied. Run the same command again later.")
        if later:
            logger.warning(
                f"{len(later)} file(s) are still being copied, such as {later[0]}. Their samples "
                "are left for the next run of this command.",
                extra=FOR_SUMMARY,
            )
        return ready

    def with_detected_primers(self) -> list[Sample]:
        """The samples as a run would see them, with the primers that it would detect."""
        if unknown := self._without_primer(self._jobs):
            with self._graph(len(unknown)) as graph:
                stages = graph.identify(unknown, self._candidates)
                self._searches = {r.entry.key: r.entry for results in stages for r in results}
                self._fetched = list(graph.copies.values())
            self._settle_primers(self._searches, (), self._jobs)

        def detected(source: Source) -> Reaction:
            primer = self._primer_of(source) if source.is_trace else source.reaction.primer
            return replace(source.reaction, primer=(isinstance(primer, str) and primer) or None)

        return [replace(j.sample, reactions=tuple(map(detected, j.sources))) for j in self._jobs]

    def _solve_samples(self, graph: Graph, store: ResultStore, jobs: Mapping[str, Job]) -> None:
        """A sample is solved again if its detected primer turns out not to be the best."""
        free, again = store.journal.free_slots(), {}
        for results in graph.solve(jobs, self._primer_of, free, self._recipe):
            for result in results:
                if self._takes_better_primers(jobs[result.entry.key], result.better_primers):
                    again[result.entry.key] = jobs[result.entry.key]
            store.add([result for result in results if result.entry.key not in again])
        for results in graph.solve(again, self._primer_of, free, self._recipe) if again else ():
            store.add(results)

    def _share_variants(self, graph: Graph, store: ResultStore) -> None:
        jobs = {job.key: job for job in self._jobs if job.read_files}
        if not jobs:
            return
        from bcs_dask.batch.second_pass import plan, with_own_findings

        shared, primers = plan(store.journal, jobs.keys(), self._settings.pool)
        for key, own in primers.items():
            found = zip(jobs[key].sources, own, strict=True)
            self._detected |= {source.key(self._recipe): primer for source, primer in found}
        again, free = {key: jobs[key] for key in primers}, store.journal.free_slots()
        solving = graph.solve(again, self._primer_of, free, self._recipe, shared) if again else ()
        for results in solving:
            if kept := with_own_findings(results, store.journal, shared):
                store.add(kept)

    def look_at_files(self) -> dict[TraceFile, Look]:
        """What a dry run says of each file, beside its primer."""
        return look_at(self._jobs, self._choice, self._searches, self._fetched, self._recipe)

    def _takes_better_primers(self, job: Job, better: Mapping[str, str]) -> bool:
        guessed = [s for s in job.sources if s.name in better and not s.reaction.primer]
        guessed = [s for s in guessed if not self._candidates or better[s.name] in self._candidates]
        self._detected |= {source.key(self._recipe): better[source.name] for source in guessed}
        return bool(guessed)

    def _graph(self, tasks: int, permit: Permit | None = None) -> Graph:
        here = needs_no_cluster(self._jobs, self._settings)
        return Graph(
            self._settings,
            self._choice,
            self._progress,
            # Here a cluster is started only to build a dictionary, which is work for every core.
            useful_workers=sys.maxsize if here else tasks,
            here=here,
            permit=permit,
        )

    def _find_primers(self, graph: Graph, store: ResultStore, left: Mapping[str, Job]) -> None:
        if not (unknown := self._without_primer(left.values())):
            return
        found = {e.key: e for e in store.journal.entries(unknown.keys()) if not e.retry}
        unknown = {key: source for key, source in unknown.items() if key not in found}
        for results in graph.identify(unknown, self._candidates):
            store.add(results)
            found |= {result.entry.key: result.entry for result in results}
        finished = store.journal.entries({job.key for job in self._jobs} - left.keys())
        self._settle_primers(found, finished, left.values())

    def _without_primer(self, jobs: Iterable[Job]) -> dict[str, Source]:
        sources = (source for job in jobs for source in job.sources)
        return {s.key(self._recipe): s for s in sources if s.is_trace and not s.reaction.primer}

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

    def _info(self, sample: Sample) -> SampleInfo:
        def origin(reaction: Reaction) -> Origin:
            follows_the_call = len(sample.reactions) == 1 and reaction.primer == self._usual_primer
            primer = "" if follows_the_call else reaction.primer or ""
            return origin_of(reaction.file)._replace(primer=primer, locus=reaction.locus or "")

        return SampleInfo(
            sample.name,
            tuple(reaction.file.name for reaction in sample.reactions),
            sample.control,
            sample.metadata,
            sample.problem,
            tuple(map(origin, sample.reactions)),
            sample.members,
        )

    def _attrs(self) -> dict[str, Any]:
        settings = self._settings
        described = {
            "method": settings.method,
            "channels": settings.channels,
            "primer": ", ".join(settings.primer) or None,
            "pool": settings.pool,
            "pattern": settings.pattern,
            "drop_near_duplicates": settings.drop_near_duplicates,
        }
        return batch_attrs(described | extra_settings(settings), self._choice)


def batch_attrs(settings: Mapping[str, Any], choice: ReferenceChoice) -> dict[str, Any]:
    """What a store records about how its batch was made."""
    return {
        "date": date.today().isoformat(),
        "versions": {
            "bcs-dask": __version__,
            "algorithm": ALGORITHM_VERSION,
            "python": platform.python_version(),
            **{library: version(library) for library in LIBRARIES},
        },
        "settings": dict(settings),
        "provenance": choice.provenance() | _reference_dates(choice),
    }


def _reference_dates(choice: ReferenceChoice) -> dict[str, Any]:
    """A user's reference has no date but that of its file."""
    local = (name for name in choice.reference if os.path.isfile(name))
    dates = {name: date.fromtimestamp(os.path.getmtime(name)).isoformat() for name in local}
    return {"reference_dates": dates} if dates else {}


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
    if all(_canonical(reaction.primer) == reaction.primer for reaction in sample.reactions):
        return sample
    reactions = tuple(replace(each, primer=_canonical(each.primer)) for each in sample.reactions)
    return replace(sample, reactions=reactions)


@cache
def _canonical(primer: str | None) -> str | None:
    return primer and resolve_primer(primer).name
