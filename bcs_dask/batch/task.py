"""What a worker does for one file or one sample. Nothing here raises for a bad trace."""

from collections.abc import Mapping
from dataclasses import replace

from bcs_dask.batch.task_input import TaskInput
from bcs_dask.errors import TraceError
from bcs_dask.outcome import Outcome
from bcs_dask.reconstruct.sample import read_alone, reconstruct, weigh_primers
from bcs_dask.results.journal import Entry, Finished, pack
from bcs_dask.traces.dataset import GAVE_UP, Trace
from bcs_dask.traces.read import decode_trace


def identify(given: TaskInput) -> Finished:
    """How well each primer fits the task's one file, or why it cannot be read."""
    (file,) = given.files
    try:
        trace = decode_trace(file.content, file.name)
    except TraceError as error:
        return Finished(Entry(given.key, "unreadable", [str(error)]))
    stated = {primer: given.catalog.dictionary(primer) for primer in given.primers}
    evidence = weigh_primers(trace.signal, stated or given.catalog.probes())
    return Finished(Entry(given.key, "", primer_evidence=evidence))


def solve(given: TaskInput) -> Finished:
    """One sample's members. A file that fails leaves the sample with its other files."""
    reads, failures, traces = [], [], {}
    for file in given.files:
        try:
            if file.content or not file.failure:
                traces[file.name] = decode_trace(file.content, file.name)
        except TraceError as error:
            failures.append((file.name, Entry("", "unreadable", [str(error)])))
            continue
        if file.failure:
            failures.append((file.name, file.failure))
        elif not file.primer:
            alone = _with_cause(
                read_alone(traces[file.name].signal), {file.name: traces[file.name]}
            )
            entry = Entry("", alone.call, list(alone.notes), sequence=alone.sequence)
            failures.append((file.name, entry))
        else:
            catalog, channels = given.catalog, traces[file.name].signal
            reads.append(catalog.read(file.name, channels, file.primer, file.locus, given.members))

    if reads:
        outcome = reconstruct(reads, method=given.method, probes=given.catalog.probes())
        outcome = _with_cause(outcome, traces)
    else:
        outcome = Outcome(failures[0][1].call if failures else "unreadable")
        outcome = replace(outcome, sequence=max(["", *(f.sequence for _, f in failures)], key=len))
    notes = [
        note if len(given.files) == 1 or name in note else f"{name}: {note}"
        for name, failure in failures
        for note in failure.notes
    ]
    return pack(
        given.key,
        replace(outcome, notes=(*notes, *outcome.notes)),
        given.slots,
        well=next(filter(None, (trace.attrs["well"] for trace in traces.values())), ""),
        retry=any(failure.retry for _, failure in failures),
    )


def _with_cause(outcome: Outcome, traces: Mapping[str, Trace]) -> Outcome:
    """Only Ns are no reason not to try a mixture. If nothing fits, though, they say why."""
    if outcome.call != "no fit" or not all(trace.has_only_ns for trace in traces.values()):
        return outcome
    return Outcome("poor signal", notes=tuple(f"{name}: {GAVE_UP}" for name in traces))
