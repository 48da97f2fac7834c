"""Finding or starting the Dask cluster that a command runs on."""

import inspect
import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security, default_client
from distributed.system import MEMORY_LIMIT

from bcs_dask.batch.health import await_workers, check_versions
from bcs_dask.batch.settings import Settings, check_keys, load_settings
from bcs_dask.batch.stream import Progress, map_tasks
from bcs_dask.errors import BcsError, UsageError

__all__ = ["Progress", "connect", "map_tasks", "open_cluster"]

logger = logging.getLogger(__name__)

WORKER_MEMORY = 2**30  # what a worker may need with the embedded reference
LOCAL_CLUSTER_CONFIG = {
    # A sample that kills its worker is tried again by itself anyway.
    "distributed.scheduler.allowed-failures": 1,
    "distributed.worker.profile.enabled": False,
    # Dask's default returns freed arrays to the system at once, and each new one faults pages in.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # Workers keep no results, so a pause would free nothing and never end.
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.target": False,
}


@contextmanager
def connect(
    *, workers: int | None = None, scheduler: str | None = None, config: str | Path | None = None
) -> Iterator[Client]:
    """A client for these options, the environment and the settings file: see `open_cluster`."""
    with open_cluster(load_settings(config, workers=workers, scheduler=scheduler)) as client:
        yield client


@contextmanager
def open_cluster(settings: Settings, *, useful_workers: int = sys.maxsize) -> Iterator[Client]:
    """Yield a client: of the scheduler that is named, or the caller's own, or of a new cluster.

    Only what was opened here is closed. A new local cluster has at most ``useful_workers``.
    """
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_dask_keys(settings.dask or {})))
        if settings.scheduler:
            client = stack.enter_context(_reach(settings.scheduler, settings.connect_timeout))
        elif (own := _callers_client()) is not None:
            client = own
        else:
            cluster = _slurm(settings.slurm) if settings.slurm else _local(settings, useful_workers)
            client = stack.enter_context(Client(stack.enter_context(cluster)))
        await_workers(client, settings.worker_wait)
        check_versions(client)
        yield client


def _callers_client() -> Client | None:
    try:
        return default_client()
    except ValueError:
        return None


def _reach(address: str, timeout: float) -> Client:
    try:
        return Client(address, timeout=timeout)
    except (ValueError, TypeError) as error:
        raise UsageError(
            f"Cannot use the scheduler address {address!r}: {error}. An address looks like "
            "tcp://host:8786; one with tls:// needs certificates in the [dask] settings."
        ) from error
    except (OSError, RuntimeError) as error:
        raise BcsError(
            f"Cannot reach a Dask scheduler at {address}: {error.__cause__ or error}. Check the "
            "address, that the scheduler is running, and the certificates if it uses TLS."
        ) from error


@contextmanager
def _local(settings: Settings, useful_workers: int) -> Iterator[LocalCluster]:
    affordable = max(1, min(CPU_COUNT, MEMORY_LIMIT // WORKER_MEMORY))
    config = LOCAL_CLUSTER_CONFIG | _dask_keys(settings.dask or {})
    with dask.config.set(config), _script_hidden(), _environment_restored():
        security = Security()
        with LocalCluster(
            n_workers=min(settings.workers or affordable, useful_workers),
            threads_per_worker=1,
            memory_limit=settings.memory_limit or MEMORY_LIMIT,
            host="127.0.0.1",
            security=security if security.require_encryption else None,
            # Dask serves HTTP even without a dashboard, by default on every interface.
            dashboard_address=_on_loopback(settings.dashboard or ":0"),
            scheduler_kwargs={"dashboard": bool(settings.dashboard)},
            silence_logs=logging.CRITICAL,
        ) as cluster:
            if settings.dashboard:
                logger.info(f"Dashboard: {cluster.dashboard_link}")
            yield cluster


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


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Undo the thread limits that Dask puts in this process's environment for its workers."""
    names = dask.config.get("distributed.nanny.pre-spawn-environ")
    before = {name: os.environ[name] for name in names if name in os.environ}
    try:
        yield
    finally:
        for name in names:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def _slurm(options: Mapping[str, Any]) -> Iterator[Any]:
    try:
        from dask_jobqueue import SLURMCluster
        from dask_jobqueue.core import Job
    except ImportError:
        raise UsageError("[slurm] needs dask-jobqueue: pip install 'bcs-dask[slurm]'") from None
    takers = (SLURMCluster, SLURMCluster.job_cls, Job)
    known = {name for taker in takers for name in inspect.signature(taker).parameters}
    check_keys(options, known | {"jobs"}, "[slurm]")
    options = dict(options)
    jobs = options.pop("jobs", 1)
    try:
        cluster = SLURMCluster(**options)
    except (ValueError, TypeError, RuntimeError) as error:
        raise UsageError(f"[slurm]: {error}") from error
    with cluster:
        cluster.scale(jobs=jobs)
        logger.info(f"Asked SLURM for {jobs} jobs. Work begins when the first one starts.")
        yield cluster


def _dask_keys(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys, so that setting one leaves its siblings in Dask's configuration alone."""
    known = dask.config.get(prefix.rstrip("."), None) if prefix else None
    keys = {}
    for key, value in table.items():
        if isinstance(known, dict) and known and not prefix.endswith("environ."):
            check_keys([dask.config.canonical_name(key.split(".")[0], known)], known, "[dask]")
        if isinstance(value, dict):
            keys |= _dask_keys(value, f"{prefix}{key}.")
        else:
            keys[prefix + key] = value
    return keys
