"""The default cluster: one process for each core of this machine, reachable on loopback only."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from typing import Any

from dask.system import CPU_COUNT
from distributed import LocalCluster, Security
from distributed.system import MEMORY_LIMIT

from bcs_dask.cluster.launcher import ONE_THREAD, start_method, temporary_environment
from bcs_dask.cluster.memory import WORKER_MEMORY, shortage
from bcs_dask.errors import UsageError
from bcs_dask.settings import Settings

logger = logging.getLogger(__name__)

RESTART_TIME = 120.0  # seconds without a worker; a slow machine restarts one in twenty


def local_config(settings: Settings) -> dict[str, Any]:
    """Where the local cluster departs from Dask's defaults."""
    return {
        "distributed.worker.multiprocessing-method": start_method(),
        # A sample that kills its worker is tried again by itself anyway.
        "distributed.scheduler.allowed-failures": 1,
        "distributed.worker.profile.enabled": False,
        # Dask's looks at itself, many times a second, take a twentieth of a core in each process.
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "500ms" if settings.dashboard else "30s",
        "distributed.admin.system-monitor.gil.enabled": False,
        "distributed.worker.memory.monitor-interval": "500ms",
        # Dask's default also hands freed arrays back to the system, which slows each new one.
        "distributed.nanny.pre-spawn-environ": ONE_THREAD,
        # Workers keep no results, so a pause would free nothing and never end.
        "distributed.worker.memory.pause": False,
        "distributed.worker.memory.spill": False,
        "distributed.worker.memory.target": False,
    }


@contextmanager
def local_cluster(settings: Settings, useful_workers: int) -> Iterator[LocalCluster]:
    affordable = max(1, min(CPU_COUNT, MEMORY_LIMIT // WORKER_MEMORY))
    security = Security()
    with (
        _script_hidden(),
        # Dask would leave these in the caller's environment.
        temporary_environment(ONE_THREAD | {"PYTHONHASHSEED": "0"}),
        LocalCluster(
            n_workers=min(settings.workers or affordable, useful_workers),
            threads_per_worker=1,
            memory_limit=settings.memory_limit or MEMORY_LIMIT,
            env=dict(os.environ),  # a fork server's own may be older
            host="127.0.0.1",
            security=security if security.require_encryption else None,
            # Dask serves HTTP even without a dashboard, by default on every interface.
            dashboard_address=_on_loopback(settings.dashboard or ":0"),
            scheduler_kwargs={"dashboard": bool(settings.dashboard)},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        if settings.dashboard:
            logger.info(f"Dashboard: {cluster.dashboard_link}")
        yield cluster


class LocalWorkers:
    """The `Supplier` of a local cluster, whose nannies restart a dead worker without end."""

    def __init__(self, cluster: LocalCluster) -> None:
        self._cluster = cluster
        self._missed_since: float | None = None

    def check(self) -> None:
        if self._cluster.scheduler.workers:
            self._missed_since = None
        elif self._missed_since is None:
            self._missed_since = time.monotonic()
        elif time.monotonic() - self._missed_since > RESTART_TIME:
            limit = self._cluster.new_spec["options"]["memory_limit"]
            raise shortage("The workers on this machine do not start again", limit)

    def describe(self) -> str:
        return ""


def _on_loopback(address: str) -> str:
    host, _, port = address.rpartition(":")
    if not port.isdecimal():
        raise UsageError(f"dashboard must be a port such as ':8787', not {address!r}.")
    return f"{host or '127.0.0.1'}:{port}"


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Keep new workers from running the caller's script again, so that it needs no main guard.

    Multiprocessing imports the main module in each child, unless its spec calls it ``__main__``.
    """
    script = sys.modules["__main__"]
    spec = getattr(script, "__spec__", None)
    script.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        script.__spec__ = spec
