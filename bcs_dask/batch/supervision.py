"""How a worker survives a sample that hangs or meets a fault."""

import logging
from concurrent.futures import wait
from dataclasses import replace
from functools import cache
from typing import Literal

from threadpoolctl import ThreadpoolController

from bcs_dask.batch.task_input import TaskInput
from bcs_dask.cluster.calls import in_background
from bcs_dask.errors import BcsError, UsageError
from bcs_dask.outcome import NOT_SOLVED
from bcs_dask.results.journal import Entry, Finished

logger = logging.getLogger(__name__)

Work = Literal["identify", "solve"]  # the functions of the module task


def supervise(work: Work, given: TaskInput, timeout: float) -> Finished | None:
    """None if the time ran out: the work then goes on in its thread, until the process ends."""
    from bcs_dask.batch import task  # only now, so that client and scheduler never load the solver

    def attempt() -> Finished:
        with _thread_pools().limit(limits=1):
            return getattr(task, work)(given)

    if not wait([answer := in_background(attempt)], timeout).done:
        return None
    try:
        result = answer.result()
    except UsageError as error:  # such as a wrong name in this sample's row of the sheet
        result = mishap(given.key, str(error))
    except (BcsError, OSError):
        raise  # the worker's trouble, which would fail every sample alike
    except MemoryError:
        result = mishap(given.key, "This sample needs more memory than its worker has.")
    except Exception as error:
        logger.exception(f"Fault in {given.key}")
        result = mishap(given.key, f"The program met a fault ({error!r}). Please report it.")
    return replace(result, entry=replace(result.entry, digests=list(given.digests or ())))


def mishap(key: str, note: str) -> Finished:
    """A failure that the next run tries again, as it may be the machine's and not the trace's."""
    return Finished(Entry(key, NOT_SOLVED, [note], retry=True))


def overdue(key: str, timeout: float) -> Finished:
    return mishap(
        key,
        f"This sample was stopped after {timeout:g} s. The next run tries it again; the setting "
        "sample_timeout gives it longer.",
    )


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the loaded BLAS libraries takes milliseconds, so it is done once."""
    return ThreadpoolController()
