"""Checks that turn a cluster that cannot do the work into a message, not an endless wait."""

import logging
import time

from distributed import Client

from bcs_dask.errors import BcsError
from bcs_dask.version import __version__

logger = logging.getLogger(__name__)

POLL_INTERVAL = 0.1  # seconds


def count_threads(client: Client) -> int:
    """How many tasks the cluster can run at this moment."""
    if client.status != "running":
        raise scheduler_lost()
    try:
        return sum(client.nthreads().values())
    except OSError as error:
        raise scheduler_lost() from error


def scheduler_lost() -> BcsError:
    return BcsError(
        "The connection to the Dask scheduler was lost. Once it is back, run the same command "
        "again: finished samples are kept."
    )


def await_workers(client: Client, patience: float) -> None:
    """Return once there is a worker. A cluster that has asked for some may take any time."""
    if count_threads(client):
        return
    if getattr(client.cluster, "plan", None) or getattr(client.cluster, "_adaptive", None):
        return
    address = client.scheduler.address
    logger.warning(f"The scheduler at {address} has no workers. Waiting up to {patience:g} s.")
    deadline = time.monotonic() + patience
    while not count_threads(client):
        if time.monotonic() > deadline:
            raise BcsError(
                f"The scheduler at {address} has no workers. Start some with 'dask worker "
                f"{address} --nthreads 1', or raise the setting worker_wait if they are on their "
                "way."
            )
        time.sleep(POLL_INTERVAL)


def check_versions(client: Client) -> None:
    """Refuse a cluster on which this package is missing or is another release."""

    def installed_version() -> str | None:  # nested, so that it travels as code and not by name
        try:
            import bcs_dask
        except ImportError:
            return None
        return bcs_dask.__version__

    for address, version in client.run(installed_version, on_error="ignore").items():
        require_version(f"The worker at {address}", version, __version__)
    require_version("The scheduler", client.run_on_scheduler(installed_version), __version__)


def require_version(who: str, theirs: str | None, ours: str) -> None:
    if theirs != ours:
        found = f"has bcs-dask {theirs}" if theirs else "does not have bcs-dask"
        raise BcsError(
            f"{who} {found}, but this command is version {ours}. Install the same version on the "
            "scheduler and on every worker."
        )
