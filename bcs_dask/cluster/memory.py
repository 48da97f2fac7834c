"""Workers that run short of memory.

Dask pauses a worker at 80 % of its limit, until results that it holds are freed. What fills ours
is the dictionary, which they keep, so such a pause would never end.
"""

from typing import Any

from distributed.core import Status

from bcs_dask.errors import BcsError

GIGABYTE = 10**9
WORKER_MEMORY = 2**30  # what a worker may need with the embedded reference


def forbid_pause(dask_worker: Any) -> None:
    manager = dask_worker.memory_manager
    if manager.memory_pause_fraction is not False:
        dask_worker.pause_fraction_before_bcs = manager.memory_pause_fraction
        manager.memory_pause_fraction = False
    if dask_worker.status == Status.paused:
        dask_worker.status = Status.running


def allow_pause(dask_worker: Any) -> None:
    if before := vars(dask_worker).pop("pause_fraction_before_bcs", None):
        dask_worker.memory_manager.memory_pause_fraction = before


def pause_note(limit: int) -> str:
    return (
        f"Dask paused a worker that nears its memory limit of {limit / GIGABYTE:.2g} GB. It was "
        f"told to go on. To be safe, give each worker {_enough(limit)}."
    )


def advice(limit: int) -> str:
    had = f"Each had {limit / GIGABYTE:.2g} GB of memory: give each {_enough(limit)}. "
    return (
        f"{had if limit else ''}A worker needs 1 GB with the embedded reference. With one of "
        "200,000 sequences it needs 2 GB, and 4 GB to build the dictionary."
    )


def shortage(event: str, limit: int) -> BcsError:
    return BcsError(
        f"{event}, probably for lack of memory. {advice(limit)} Finished samples are kept."
    )


def _enough(limit: int) -> str:
    return f"{max(1.5 * limit, GIGABYTE) / GIGABYTE:.2g} GB or more"
