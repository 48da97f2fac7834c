"""What a worker does for one file or one sample. Nothing here raises for a bad trace."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np
from distributed import get_worker
from threadpoolctl import ThreadpoolController

from bcs_dask.batch.health import require_version
from bcs_dask.batch.journal import Entry, Finished, pack
from bcs_dask.batch.shelf import Shelf
from bcs_dask.errors import BcsError, TraceError, UsageError
from bcs_dask.reconstruct.outcome import Outcome
from bcs_dask.reconstruct.sample import identify_primer, reconstruct
from bcs_dask.traces.read import parse_trace
from bcs_dask.version import __version__

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Shipment:
    """One file, sent with its task, since a worker may share no disk with the client."""

    name: str
    content: bytes = b""
    primer: str = ""
    locus: str | None = None
    failure: Entry | None = None  # known already: it could not be fetched, or no primer fits


@dataclass(frozen=True)
class Order:
    """The input of one task."""

    key: str
    files: tuple[Shipment, ...]
    shelf: Shelf
    method: Literal["refined", "paper"]
    members: tuple[str, ...] = ()
    slots: tuple[int, ...] = ()


@dataclass(frozen=True)
class Overdue:
    """A task gave up on its work, which goes on in a thread until the worker is restarted."""

    worker: str


def supervise(
    version: str, work: Callable[[Order], Finished], order: Order, timeout: float
) -> Finished | Overdue:
    """Do the work in a thread of its own, the only way to return from work that never ends."""
    require_version("A worker", __version__, version)  # it may have joined after the first check
    result: Future[Finished] = Future()

    def attempt() -> None:
        try:
            with _thread_pools().limit(limits=1):
                result.set_result(work(order))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    if not wait([result], timeout).done:
        return Overdue(get_worker().address)
    try:
        return result.result()
    except UsageError as error:  # such as a wrong name in this sample's row of the sheet
        return mishap(order.key, str(error))
    except (BcsError, OSError):
        raise  # the worker's trouble, which would fail every sample alike
    except Exception as error:
        logger.exception(f"Fault in {order.key}")
        return mishap(order.key, f"The program met a fault ({error!r}). Please report it.")


def mishap(key: str, note: str) -> Finished:
    """A failure that the next run tries again, as it may be the machine's and not the trace's."""
    return Finished(Entry(key, "no fit", [note], retry=True))


def identify(order: Order) -> Finished:
    """Which primer the order's one file was read with, or why none fits."""
    try:
        channels, _ = _parse(order.files[0])
    except TraceError as error:
        return Finished(Entry(order.key, "unreadable", [str(error)]))
    found = identify_primer(channels, order.shelf.probes())
    if isinstance(found, Outcome):
        return Finished(Entry(order.key, found.call, list(found.notes)))
    return Finished(Entry(order.key, "", primers=[found]))


def solve(order: Order) -> Finished:
    """One sample's members. A file that fails leaves the sample with its other files."""
    reads, failures, wells = [], [], []
    for file in order.files:
        try:
            if file.content or not file.failure:
                channels, well = _parse(file)
                wells.append(well)
        except TraceError as error:
            failures.append((file.name, Entry("", "unreadable", [str(error)])))
            continue
        if file.failure:
            failures.append((file.name, file.failure))
        else:
            shelf = order.shelf
            reads.append(shelf.read(file.name, channels, file.primer, file.locus, order.members))

    if reads:
        outcome = reconstruct(reads, method=order.method, probes=order.shelf.probes())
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
        well=next(filter(None, wells), ""),
        retry=any(failure.retry for _, failure in failures),
    )


def _parse(file: Shipment) -> tuple[np.ndarray, str]:
    trace = parse_trace(file.content, file.name)
    return trace["signal"].values, trace.attrs["well"]


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the loaded BLAS libraries takes milliseconds, so it is done once."""
    return ThreadpoolController()
