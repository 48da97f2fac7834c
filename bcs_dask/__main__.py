"""``python -m bcs_dask`` is the ``bcs`` command."""

import atexit
import os
import sys
from contextlib import suppress


def program() -> None:
    """The command as a process of its own."""
    statuses: list[int] = []
    atexit.register(_leave, statuses)  # first, so that it comes after every other such task
    from bcs_dask.cli.main import main

    try:
        main()
    except SystemExit as end:
        statuses += [end.code] if isinstance(end.code, int) else []
        raise


def _leave(statuses: list[int]) -> None:
    """Python would go on to take its modules apart, which takes longer than solving a trace."""
    with suppress(OSError, ValueError, AttributeError):  # Python then reports it as usual.
        sys.stdout.flush()
        sys.stderr.flush()
        for status in statuses:
            os._exit(status)


if __name__ == "__main__":
    program()
