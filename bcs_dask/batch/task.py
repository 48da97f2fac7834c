"""What a worker does for one file or one sample. Nothing here raises for a bad trace."""

from collections.abc import Mapping
from dataclasses import replace

from bcs_dask.batch.journal import Entry, Finished, pack
from bcs_dask.batch.orders import Order
from bcs_dask.errors import TraceError
from bcs_dask.reconstruct.outcome import Outcome
from bcs_dask.reconstruct.sample import identify_primer, reconstruct
from bcs_dask.traces.dataset import GAVE_UP, Trace
from bcs_dask.traces.read import decode_trace


def identify(order: Order) -> Finished:
    """Which primer the order's one file was read with, or why none fits."""
    (file,) = order.files
    try:
        trace = decode_trace(file.content, file.name)
    except TraceError as error:
        return Finished(Entry(order.key, "unreadable", [str(error)]))
    found = identify_primer(trace.signal, order.shelf.probes())
    if isinstance(found, Outcome):
        found = _with_cause(found, {file.name: trace})
        return Finished(Entry(order.key, found.call, list(found.notes)))
    return Finished(Entry(order.key, "", primers=[found]))


def solve(order: Order) -> Finished:
    """One sample's members. A file that fails leaves the sample with its other files."""
    reads, failures, traces = [], [], {}
    for file in order.files:
        try:
            if file.content or not file.failure:
                traces[file.name] = decode_trace(file.content, file.name)
        except TraceError as error:
            failures.append((file.name, Entry("", "unreadable", [str(error)])))
            continue
        if file.failure:
            failures.append((file.name, file.failure))
        else:
            shelf, channels = order.shelf, traces[file.name].signal
            reads.append(shelf.read(file.name, channels, file.primer, file.locus, order.members))

    if reads:
        outcome = reconstruct(reads, method=order.method, probes=order.shelf.probes())
        outcome = _with_cause(outcome, traces)
    else:
        outcome = Outcome(failures[0][1].call if failures else "unreadable")
    notes = [
        note if len(order.files) == 1 or name in note else f"{name}: {note}"
        for name, failure in failures
        for note in failure.notes
    ]
    return pack(
        order.key,
        replace(outcome, notes=(*notes, *outcome.notes)),
        order.slots,
        well=next(filter(None, (trace.attrs["well"] for trace in traces.values())), ""),
        retry=any(failure.retry for _, failure in failures),
    )


def _with_cause(outcome: Outcome, traces: Mapping[str, Trace]) -> Outcome:
    """Only Ns are no reason not to try a mixture. If nothing fits, though, they say why."""
    if outcome.call != "no fit" or not all(trace.has_only_ns for trace in traces.values()):
        return outcome
    return Outcome("poor signal", notes=tuple(f"{name}: {GAVE_UP}" for name in traces))
