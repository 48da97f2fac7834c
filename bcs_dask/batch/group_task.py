"""One Dask task: a group of samples, read from the storage and written to it where it is in reach.

Trouble with the storage is never an error here. The client then does that part, and if the
trouble is real, it meets it too and says so.
"""

import pickle
import time
from dataclasses import dataclass, field, replace

from distributed import get_worker

from bcs_dask.batch import supervision
from bcs_dask.batch.task_input import TaskInput, fetched
from bcs_dask.cluster.calls import require_version
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import Finished
from bcs_dask.results.lock import Permit
from bcs_dask.results.schema import STORE_NAME
from bcs_dask.version import __version__


@dataclass(frozen=True)
class Order:
    work: supervision.Work
    inputs: list[TaskInput]
    timeout: float  # for each sample
    permit: Permit | None  # to write the chunks; without one they are sent back


@dataclass
class Delivery:
    """A sample that is not named here was not begun."""

    results: list[Finished] = field(default_factory=list)
    out_of_reach: list[str] = field(default_factory=list)  # keys of samples with such a file
    stuck_worker: str = ""  # the address of one whose last sample never ended
    stored: bool | None = None  # whether it could write, if it tried
    seconds: float = 0.0


def run_group(version: str, order: bytes) -> Delivery:
    """The `Order` comes pickled, so that the scheduler passes it on without a look inside."""
    require_version("A worker", __version__, version)  # it may have joined after the first check
    given: Order = pickle.loads(order)
    start, delivery = time.monotonic(), Delivery()
    for sample in given.inputs:
        ready = sample if sample.digests is not None else _fetch(sample)
        if ready is None:
            delivery.out_of_reach.append(sample.key)
            break
        result = supervision.supervise(given.work, ready, given.timeout)
        delivery.results.append(result or supervision.overdue(sample.key, given.timeout))
        if result is None:
            delivery.stuck_worker = get_worker().address
            break
    chunks = {name: chunk for result in delivery.results for name, chunk in result.chunks.items()}
    if given.permit and chunks:
        delivery.stored = _store(chunks, given.permit)
        if delivery.stored:
            delivery.results = [replace(result, chunks={}) for result in delivery.results]
    delivery.seconds = time.monotonic() - start
    return delivery


def _fetch(sample: TaskInput) -> TaskInput | None:
    try:
        if not all(file.is_unchanged() for file in sample.read_files):
            return None
        ready = fetched(sample)
    except Exception:  # each file system has errors of its own
        return None
    # The same address may lead to another file from here.
    same = all(trace.file.size in (0, len(trace.content)) for trace in ready.files)
    return ready if same and all(ready.digests or ()) else None


def _store(chunks: dict[str, bytes], permit: Permit) -> bool:
    try:
        (Folder(permit.address, permit.fence()) / STORE_NAME).create(chunks)
    except Exception:
        return False
    return True
