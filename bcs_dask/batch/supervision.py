"""How a worker survives a task that hangs or meets a fault."""

import logging
import threading
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import cache
from typing import Literal

from distributed import get_worker
from threadpoolctl import ThreadpoolController

from bcs_dask.batch.task_input import TaskInput
from bcs_dask.cluster.health import require_version
from bcs_dask.errors import BcsError, UsageError
from bcs_dask.results.journal import Entry, Finished
from bcs_dask.version import __version__

logger = logging.getLogger(__name__)

Work = Literal["identify", "solve"]  # the functions of the module task


@dataclass(frozen=True)
class Overdue:
    """A task gave up on its work, which goes on in a thread until the worker is restarted."""

    worker: str


def supervise(version: str, work: Work, given: TaskInput, timeout: float) -> Finished | Overdue:
    """Do the work in a thread of its own, the only way to return from work that never ends."""
    require_version("A worker", __version__, version)  # it may have joined after the first check
    from bcs_dask.batch import task  # only now, so that client and scheduler never load the solver

    result: Future[Finished] = Future()

    def attempt() -> None:
        try:
            with _thread_pools().limit(limits=1):
                result.set_result(getattr(task, work)(given))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    if not wait([result], timeout).done:
        return Overdue(get_worker().address)
    try:
        return result.result()
    except UsageError as error:  # such as a wrong name in this sample's row of the sheet
        return mishap(given.key, str(error))
    except (BcsError, OSError):
        raise  # the worker's trouble, which would fail every sample alike
    except Exception as error:
        logger.exception(f"Fault in {given.key}")
        return mishap(given.key, f"The program met a fault ({error!r}). Please report it.")


def mishap(key: str, note: str) -> Finished:
    """A failure that the next run tries again, as it may be the machine's and not the trace's."""
    return Finished(Entry(key, "no fit", [note], retry=True))


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the loaded BLAS libraries takes milliseconds, so it is done once."""
    return ThreadpoolController()
