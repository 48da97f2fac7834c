"""What work needs whether or not it runs on a cluster. Importing this loads no Dask."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from bcs_dask.errors import BcsError

Answer = TypeVar("Answer")
Progress = Callable[[str, int, int], None]  # the stage, and how many of how many are done

CHECK_INTERVAL = 1.0  # seconds between looks up from a wait


def in_background(call: Callable[[], Answer]) -> Future[Answer]:
    """Call in a thread that does not keep the process alive, since the call may never return."""
    answer: Future[Answer] = Future()

    def attempt() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return answer


def callers_client() -> Any:
    """The Dask client that the calling program has open, or None."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None


def require_version(who: str, theirs: str | None, ours: str) -> None:
    if theirs != ours:
        found = f"has bcs-dask {theirs}" if theirs else "does not have bcs-dask"
        raise BcsError(
            f"{who} {found}, but this command is version {ours}. Install the same version on the "
            "scheduler and on every worker."
        )
