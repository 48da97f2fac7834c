"""A head start for local workers. This module imports nothing heavy, since it must run first.

Importing Dask, SciPy and numba takes seconds. A fork server does it once, while the command does
the same on another core, and every worker then starts as its copy. A process has only one fork
server, for life, so the command uses it and the Python API leaves it to the caller.
"""

import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_start_method = "spawn"


def start_method() -> str:
    return _start_method


def start_fork_server(preload: str) -> None:
    """Start it with the module ``preload`` imported, where the system has one."""
    global _start_method
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload([preload])
    # It must import the modules that this process does, and none from the current folder.
    same_modules = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    # Children inherit this, so that a terminal stops only the command, which ends them in order.
    handlers = {n: signal.signal(n, signal.SIG_IGN) for n in (signal.SIGINT, signal.SIGHUP)}
    try:
        with temporary_environment(ONE_THREAD | same_modules):
            forkserver.ensure_running()
    except OSError:
        return  # no place for its socket: workers start the slow way
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    _start_method = "forkserver"


def in_another_process(module: str, function: str) -> None:
    """Begin work that nothing depends on. It ends with the command, if not before."""
    context: Any = multiprocessing.get_context(_start_method)
    context.Process(target=_attempt, args=(module, function), daemon=True).start()


def _attempt(module: str, function: str) -> None:
    with suppress(Exception, KeyboardInterrupt):
        getattr(import_module(module), function)()


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For imports: the garbage collector passes over what they make, now and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def temporary_environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)
