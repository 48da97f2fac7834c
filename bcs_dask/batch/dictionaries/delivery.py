"""Copying entries of the client's cache into those of the workers, wherever they run."""

from collections.abc import Callable
from pathlib import Path

from distributed import Client, Worker, WorkerPlugin

from bcs_dask.cache import cached
from bcs_dask.errors import BcsError

# Kept for the worker's life, since its cache may be emptied between two batches.
_received: dict[str, bytes] = {}


class _Delivery(WorkerPlugin):
    """The scheduler keeps a plugin, and gives it to each new worker before its first task."""

    idempotent = True  # An entry's name is a hash of its content.

    def __init__(self, entry: str, content: bytes) -> None:
        self.name = f"bcs-dask/{entry}"
        self._entry, self._content = entry, content

    def setup(self, worker: Worker) -> None:
        _received[self._entry] = self._content


def deliver(client: Client, entry: str, make: Callable[[Path], object]) -> str:
    """Make the cache file ``entry`` here, if need be, and let every worker have it."""
    client.register_plugin(_Delivery(entry, cached(entry, make).read_bytes()))
    return entry


def delivered(entry: str) -> Path:
    """On a worker: the file that the client sent."""

    def write(path: Path) -> None:
        if entry not in _received:
            raise BcsError(f"A worker did not receive {entry}. Run the same command again.")
        path.write_bytes(_received[entry])

    return cached(entry, write)
