"""The plugin that carries a delivery. It lies apart, as Dask is slow to import."""

from collections.abc import Callable

from distributed import Worker, WorkerPlugin


class OnEachWorker(WorkerPlugin):
    """The scheduler keeps a plugin, and gives it to each new worker before its first task."""

    idempotent = True  # An entry's name is a hash of its content.

    def __init__(self, entry: str, call: Callable[[], None]) -> None:
        self.name, self._call = f"bcs-dask/{entry}", call

    def setup(self, worker: Worker) -> None:
        self._call()
