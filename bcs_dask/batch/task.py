"""What a worker does for one file or one sample. Nothing here raises for a bad trace."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bcs_dask.batch.failures import failure_of
from bcs_dask.batch.primer_vote import with_its_name
from bcs_dask.batch.task_input import TaskInput
from bcs_dask.errors import TraceError
from bcs_dask.outcome import Outcome, joint_call
from bcs_dask.reconstruct.sample import read_alone, reconstruct, weigh_primers
from bcs_dask.reference.primers import NO_PRIMER
from bcs_dask.results.journal import Entry, Finished, pack
from bcs_dask.traces.channels import Chosen, Wish, choose_channels
from bcs_dask.traces.dataset import GAVE_UP, ONLY_RAW, Trace
from bcs_dask.traces.read import decode_trace


def identify(given: TaskInput) -> Finished:
    """How well each primer fits the task's one file, or why it cannot be read."""
    (file,) = given.files
    if file.failure:
        return Finished(replace(file.failure, key=given.key))
    try:
        trace = decode_trace(file.content, file.name)
    except TraceError as error:
        return Finished(replace(failure_of(error), key=given.key))
    unprimed = given.catalog.unprimed()
    may_lack_primer = unprimed and (not given.primers or NO_PRIMER.name in given.primers)
    if (
        unprimed
        and may_lack_primer
        and (unprimed.are_all_foreign or unprimed.is_foreign(trace.signal))
    ):
        return Finished(Entry(given.key, "", primer_evidence={NO_PRIMER.name: 0.0}))
    primers = [primer for primer in given.primers if primer != NO_PRIMER.name]
    stated = {primer: given.catalog.dictionary(primer) for primer in primers}
    evidence = weigh_primers(trace.signal, stated or given.catalog.probes())
    return Finished(Entry(given.key, "", primer_evidence=with_its_name(evidence, file.name)))


def solve(given: TaskInput) -> Finished:
    """One sample's members. A file that fails leaves the sample with its other files."""
    outcome, traces, retry = _from_traces(given)
    details: dict[str, Any] = {
        "well": next(filter(None, (trace.attrs["well"] for trace in traces.values())), ""),
        "retry": retry,
    }
    if not given.reads:
        return pack(given.key, outcome, given.slots, **details)
    from bcs_dask.batch.short_reads_task import solve_reads  # most batches have none

    main, *others = solve_reads(given.reads, outcome if given.files else None)
    details["retry"] |= main.retry
    second = [pack(given.key + each.suffix, each.outcome, ()).entry for each in others]
    finished = pack(given.key, main.outcome, given.slots, findings=main.findings, **details)
    return replace(finished, second_genes=second)


def _from_traces(given: TaskInput) -> tuple[Outcome, dict[str, Trace], bool]:
    """The outcome, the files that were decoded, and whether a failure is worth another try."""
    reads, traces = [], {}
    retry = any(file.failure and file.failure.retry for file in given.files)
    failures: dict[str, Outcome] = {}
    for file in given.files:
        try:
            if file.content or not file.failure:
                traces[file.name] = decode_trace(file.content, file.name)
                chosen = _channels_of(traces[file.name], file.name, given.channels)
        except TraceError as error:
            failure = failure_of(error)
            failures[file.name], retry = failure.outcome(), retry or failure.retry
            continue
        if file.failure:
            failures[file.name] = file.failure.outcome()
        elif not file.primer:
            alone = _with_cause(read_alone(chosen.signal), {file.name: traces[file.name]})
            named = tuple(replace(fit, name=file.name, channels=chosen.kind) for fit in alone.reads)
            failures[file.name] = replace(alone, reads=named)
        else:
            read = given.catalog.read(
                file.name, chosen.signal, file.primer, file.locus, given.members
            )
            reads.append(
                replace(
                    read, kind=chosen.kind, is_cleaned=chosen.is_cleaned, analysed=chosen.analysed
                )
            )

    calls = [failure.call for failure in failures.values()]
    if reads:
        outcome = reconstruct(reads, method=given.method, probes=given.catalog.probes())
        outcome = _with_cause(outcome, traces)
        if not outcome.members:
            outcome = replace(outcome, call=joint_call([outcome.call, *calls]))
    else:
        sequence = max((failure.sequence for failure in failures.values()), key=len, default="")
        outcome = Outcome(joint_call(calls), sequence=sequence)
    notes = [
        note if len(given.files) == 1 or name in note else f"{name}: {note}"
        for name, failure in failures.items()
        for note in failure.notes
    ]
    fits = (*outcome.reads, *(fit for failure in failures.values() for fit in failure.reads))
    return replace(outcome, notes=(*notes, *outcome.notes), reads=fits), traces, retry


def _channels_of(trace: Trace, name: str, wish: Wish) -> Chosen:
    """Any other error here is a fault of ours, and must not pass for damage to the file."""
    try:
        return choose_channels(trace, wish)
    except TraceError as error:
        raise TraceError(f"{name}: {error}") from None


def _with_cause(outcome: Outcome, traces: Mapping[str, Trace]) -> Outcome:
    """Only Ns, or only raw channels, are no reason not to try. If nothing fits, they say why."""
    if not outcome.members and all(trace.is_raw_only for trace in traces.values()):
        return replace(outcome, notes=tuple(f"{name}: {ONLY_RAW}" for name in traces))
    if outcome.call != "no fit" or not all(trace.has_only_ns for trace in traces.values()):
        return outcome
    notes = tuple(f"{name}: {GAVE_UP}" for name in traces)
    return Outcome("poor signal", reads=outcome.reads, notes=notes)
