"""Feeding tasks to a cluster a few at a time, so that memory does not grow with their number."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from bcs_dask.cluster.health import await_workers, count_threads, scheduler_lost
from bcs_dask.errors import BcsError
from bcs_dask.settings import Settings

Item = TypeVar("Item")
Progress = Callable[[str, int, int], None]  # the stage, and how many of how many are done

TASKS_PER_THREAD = 4  # enough in hand that no worker idles while the client writes results
CHECK_INTERVAL = 1.0  # seconds between looks at the cluster's size


def map_tasks(
    client: Client,
    function: Callable[[Item], Any],
    items: Iterable[Item],
    *,
    progress: Progress | None = None,
    stage: str = "Working",
) -> list[Any]:
    """``[function(item) for item in items]``, on the cluster. A task's error is raised here."""
    inputs = list(items)
    name = f"{getattr(function, '__name__', 'task')}-{uuid4().hex}"
    results: dict[int, Any] = {}

    def submit(index: int) -> Future:
        return client.submit(function, inputs[index], key=(name, index))

    for finished in stream_tasks(client, submit, range(len(inputs))):
        if any(isinstance(result, KilledWorker) for _, result in finished):
            raise BcsError(f"{stage}: a task kills every worker. They may be short of memory.")
        results.update(finished)
        if progress:
            progress(stage, len(results), len(inputs))
    return [results[index] for index in range(len(inputs))]


def stream_tasks(
    client: Client,
    submit: Callable[[Item], Future],
    items: Sequence[Item],
    *,
    worker_wait: float = Settings().worker_wait,
) -> Iterator[list[tuple[Item, Any]]]:
    """Yield lists of (item, result) as tasks finish.

    A worker's death is charged to every task that it held, so those are tried again one at a
    time. The result of a task that still kills its worker is the `KilledWorker`.
    """
    suspects: list[Item] = []
    for finished in _slide(client, submit, items, worker_wait):
        suspects += [item for item, result in finished if isinstance(result, KilledWorker)]
        if survivors := [pair for pair in finished if not isinstance(pair[1], KilledWorker)]:
            yield survivors
    for item in suspects:
        yield from _slide(client, submit, [item], worker_wait)


def _slide(
    client: Client, submit: Callable[[Item], Future], items: Sequence[Item], worker_wait: float
) -> Iterator[list[tuple[Item, Any]]]:
    waiting = iter(items)
    running: dict[Future, Item] = {}
    done: SimpleQueue[Future] = SimpleQueue()
    left, window, next_check = len(items), 0, 0.0
    try:
        while left:
            if time.monotonic() > next_check:
                await_workers(client, worker_wait)
                window = TASKS_PER_THREAD * max(1, count_threads(client))
                next_check = time.monotonic() + CHECK_INTERVAL
            for item in islice(waiting, max(0, window - len(running))):
                if client.status != "running":
                    raise scheduler_lost()
                future = submit(item)
                running[future] = item
                future.add_done_callback(done.put)
            if futures := _drain(done):
                results = _collect(client, futures)
                finished = [(running.pop(future), results[future]) for future in futures]
                for future in futures:
                    future.release()
                left -= len(finished)
                yield finished
    finally:
        for future in running:
            future.release()


def _drain(done: SimpleQueue[Future]) -> list[Future]:
    try:
        first = done.get(timeout=CHECK_INTERVAL)
    except Empty:
        return []
    return [first, *(done.get() for _ in range(done.qsize()))]


def _collect(client: Client, futures: list[Future]) -> dict[Future, Any]:
    try:
        return dict(zip(futures, client.gather(futures), strict=True))
    except KilledWorker as death:
        if len(futures) == 1:
            return {futures[0]: death}
        return {future: _collect(client, [future])[future] for future in futures}
    except CancelledError as error:
        raise scheduler_lost() from error
