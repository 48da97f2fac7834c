"""What a file's error means for its sample, and whether the next run tries it again."""

from bcs_dask.errors import BcsError, TraceError
from bcs_dask.inputs.stored import TraceFile
from bcs_dask.outcome import NOT_SOLVED
from bcs_dask.results.journal import Entry
from bcs_dask.textfiles.streams import causes_of, may_pass


def failure_of(error: BcsError, *, retry: bool = False) -> Entry:
    """Only what is wrong with the content is final, and with ``retry`` not even that."""
    lacks_memory = any(isinstance(cause, MemoryError) for cause in causes_of(error))
    call = NOT_SOLVED if lacks_memory else "unreadable"
    return Entry("", call, [str(error)], retry=retry or may_pass(error))


def require_unchanged(file: TraceFile) -> None:
    if file.is_local and not file.is_unchanged():
        raise TraceError(f"{file.name} changed during the run. Run the same command again.")
