"""Copying entries of the client's cache into those of the workers, wherever they run."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bcs_dask.cache import cached
from bcs_dask.errors import BcsError

if TYPE_CHECKING:
    from distributed import Client

# Kept for the worker's life, since its cache may be emptied between two batches.
_received: dict[str, bytes] = {}


def deliver(client: "Client | None", entry: str, make: Callable[[Path], object]) -> str:
    """Make the cache file ``entry`` here, if need be, and let every worker have it."""
    path = cached(entry, make)
    if client is not None:
        from bcs_dask.batch.dictionaries.plugin import OnEachWorker
        from bcs_dask.cluster.health import watch_of

        plugin = OnEachWorker(entry, partial(_receive, entry, path.read_bytes()))
        watch_of(client).wait_for(partial(client.register_plugin, plugin))
    return entry


def delivered(entry: str) -> Path:
    """On a worker: the file that the client sent."""

    def write(path: Path) -> None:
        if entry not in _received:
            raise BcsError(f"A worker did not receive {entry}. Run the same command again.")
        path.write_bytes(_received[entry])

    return cached(entry, write)


def _receive(entry: str, content: bytes) -> None:
    _received[entry] = content
