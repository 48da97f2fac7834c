"""Feeding tasks to a cluster a few at a time, so that memory does not grow with their number."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from bcs_dask.cluster.calls import CHECK_INTERVAL, Progress
from bcs_dask.cluster.health import scheduler_lost, watch_of
from bcs_dask.cluster.memory import shortage

Item = TypeVar("Item")

TASKS_PER_THREAD = 4  # enough in hand that no worker idles while the client writes results


def result_of(future: Future) -> Any:
    """``future.result()``, or an error that says why the cluster will not give it."""
    return watch_of(future.client).wait_for(future.result)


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
            raise shortage(f"{stage}: a task kills every worker", watch_of(client).memory_limit)
        results.update(finished)
        if progress:
            progress(stage, len(results), len(inputs))
    return [results[index] for index in range(len(inputs))]


def stream_tasks(
    client: Client, submit: Callable[[Item], Future], items: Iterable[Item]
) -> Iterator[list[tuple[Item, Any]]]:
    """Yield lists of (item, result) as tasks finish.

    A worker's death is charged to every task that it held, so those are tried again one at a
    time. The result of a task that still kills its worker is the `KilledWorker`.
    """
    suspects: list[Item] = []
    for finished in slide(client, submit, _taking_from(items)):
        suspects += [item for item, result in finished if isinstance(result, KilledWorker)]
        if survivors := [pair for pair in finished if not isinstance(pair[1], KilledWorker)]:
            yield survivors
    for item in suspects:
        yield from slide(client, submit, _taking_from([item]))


def _taking_from(items: Iterable[Item]) -> Callable[[], Item | None]:
    waiting = deque(items)
    return lambda: waiting.popleft() if waiting else None


def slide(
    client: Client, submit: Callable[[Item], Future], take: Callable[[], Item | None]
) -> Iterator[list[tuple[Item, Any]]]:
    """Keep the cluster busy with what ``take`` gives, until it gives None and no task is left.

    Yields lists of (item, result), where a result may be a `KilledWorker`.
    """
    watch = watch_of(client)
    running: dict[Future, Item] = {}
    done: SimpleQueue[Future] = SimpleQueue()
    watch.check()
    try:
        while True:
            while len(running) < TASKS_PER_THREAD * watch.threads and (item := take()) is not None:
                if client.status != "running":
                    raise scheduler_lost()
                future = submit(item)
                running[future] = item
                future.add_done_callback(done.put)
            if not running:
                return
            while not (futures := _drain(done)):
                watch.check()
            results = watch.wait_for(partial(_collect, client, futures))
            finished = [(running.pop(future), results[future]) for future in futures]
            for future in futures:
                future.release()
            yield finished
            if running:
                watch.check()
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
