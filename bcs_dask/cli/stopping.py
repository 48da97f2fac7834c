"""However a command is told to stop, it tidies up as after Ctrl-C."""

import os
import signal
import stat
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_OUTPUTS = (1, 2)  # the descriptors of standard output and standard error


@contextmanager
def orderly_stop() -> Iterator[None]:
    """SLURM and Kubernetes send SIGTERM, and a closed terminal SIGHUP, which Windows lacks."""
    handlers = {"SIGTERM": signal.default_int_handler, "SIGHUP": _on_hang_up}
    with ExitStack() as stack:
        for name, handler in handlers.items():
            number = getattr(signal, name, None)
            # One that is ignored, as under nohup, stays so.
            is_free = number and signal.getsignal(number) == signal.SIG_DFL
            if number and is_free and threading.current_thread() is threading.main_thread():
                signal.signal(number, handler)
                stack.callback(_restore, number, handler)
        yield


def _restore(number: int, handler: object) -> None:
    if signal.getsignal(number) is handler:
        signal.signal(number, signal.SIG_DFL)


def _on_hang_up(number: int, _frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # Both the shell and the system send it.
    # Writing to a dead terminal, or to a pipe whose reader died with it, would fail the tidying.
    with open(os.devnull, "w") as nowhere:
        for output in _OUTPUTS:
            with suppress(OSError):
                if not stat.S_ISREG(os.fstat(output).st_mode):
                    os.dup2(nowhere.fileno(), output)
    raise KeyboardInterrupt
