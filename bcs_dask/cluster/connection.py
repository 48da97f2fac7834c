"""Finding or starting the Dask cluster that a command runs on."""

import asyncio
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask
from distributed import Client

from bcs_dask.cluster.calls import callers_client
from bcs_dask.cluster.health import Supplier, check_versions, scheduler_lost, watching
from bcs_dask.cluster.local import LocalWorkers, local_cluster, local_config
from bcs_dask.cluster.slurm import slurm_cluster
from bcs_dask.cluster.stream import Progress, map_tasks
from bcs_dask.errors import BcsError, UsageError
from bcs_dask.settings import Settings, check_keys, load_settings

__all__ = ["Progress", "connect", "map_tasks", "open_cluster"]

logger = logging.getLogger(__name__)


@contextmanager
def connect(
    *, workers: int | None = None, scheduler: str | None = None, config: str | Path | None = None
) -> Iterator[Client]:
    """A client for these options, the environment and the settings file: see `open_cluster`."""
    with open_cluster(load_settings(config, workers=workers, scheduler=scheduler)) as client:
        yield client


@contextmanager
def open_cluster(
    settings: Settings,
    *,
    useful_workers: int = sys.maxsize,
    while_waiting: Callable[[], None] = lambda: None,
) -> Iterator[Client]:
    """Yield a client: of the scheduler that is named, or the caller's own, or of a new cluster.

    Only what was opened here is closed. A new local cluster has at most ``useful_workers``.
    ``while_waiting`` is called about once a second during every wait for the cluster.
    """
    with ExitStack() as stack:
        users_config = _dask_keys(settings.dask or {})
        stack.enter_context(dask.config.set(users_config))
        supplier: Supplier | None = None
        if settings.scheduler:
            stack.enter_context(_without_connection_tracebacks())
            client = stack.enter_context(_reach(settings.scheduler, settings.connect_timeout))
        elif (own := callers_client()) is not None:
            client = own
        elif settings.slurm:
            stack.enter_context(_without_connection_tracebacks())
            cluster, supplier = stack.enter_context(slurm_cluster(settings.slurm))
            client = stack.enter_context(Client(cluster))
        else:
            stack.enter_context(dask.config.set(local_config(settings) | users_config))
            cluster = stack.enter_context(local_cluster(settings, useful_workers))
            client, supplier = stack.enter_context(Client(cluster)), LocalWorkers(cluster)
        watch = stack.enter_context(watching(client, settings, supplier))
        watch.while_waiting = while_waiting
        try:
            watch.check()
            watch.wait_for(partial(check_versions, client))
            yield client
        except Exception as error:  # each of the client's methods has its own way to say so
            if client.status != "running":
                raise scheduler_lost() from error
            raise


@contextmanager
def _without_connection_tracebacks() -> Iterator[None]:
    """Dask logs its vain attempts to send and to reconnect. One plain message takes their place."""

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info and record.exc_info[1]
        return not isinstance(error, OSError | asyncio.CancelledError)

    handlers = list(logging.getLogger("distributed").handlers)  # they serve all of its modules
    for handler in handlers:
        handler.addFilter(is_news)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_news)


def _reach(address: str, timeout: float) -> Client:
    try:
        return Client(address, timeout=timeout)
    except (ValueError, TypeError) as error:
        raise UsageError(
            f"Cannot use the scheduler address {address!r}: {error}. An address looks like "
            "tcp://host:8786; one with tls:// needs certificates in the [dask] settings."
        ) from error
    except (OSError, RuntimeError) as error:
        cause = str(error.__cause__ or error).rpartition(">: ")[2]  # without an object's repr
        raise BcsError(
            f"Cannot reach a Dask scheduler at {address}: {cause}. Check the address, that the "
            "scheduler is running, and the certificates if it uses TLS."
        ) from error


def _dask_keys(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys, so that setting one leaves its siblings in Dask's configuration alone."""
    known = dask.config.get(prefix.rstrip("."), None) if prefix else dask.config.config
    keys: dict[str, Any] = {}
    for key, value in table.items():
        # An empty table of Dask's, or one of environment variables, takes any key.
        if isinstance(known, dict) and known and not prefix.endswith("environ."):
            check_keys([dask.config.canonical_name(key.split(".")[0], known)], known, "[dask]")
        if isinstance(value, dict):
            keys |= _dask_keys(value, f"{prefix}{key}.")
        elif isinstance(value, str) and isinstance(dask.config.get(prefix + key, ""), int | float):
            keys[prefix + key] = dask.config.interpret_value(value)  # a number in quotes
        else:
            keys[prefix + key] = value
    return keys
