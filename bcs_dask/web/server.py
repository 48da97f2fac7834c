"""The server, on loopback only."""

import asyncio
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import filelock
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.web.guard import LOOPBACK
from bcs_dask.web.handlers import ROUTES
from bcs_dask.web.runs import Runs
from bcs_dask.web.scanning import Options
from bcs_dask.web.tasks import Defaults
from bcs_dask.web.uploads import MAX_UPLOAD_BYTES
from bcs_dask.web.worker import Worker

USUAL_PORT = 8716
_LOCK = ".bcs-serve.lock"


@contextmanager
def serving(
    folder: Path, port: int | None, options: Options, settings: Options | None = None
) -> Iterator[str]:
    """Serve the runs in ``folder`` from a thread, and yield the page's address.

    Work runs on the caller's Dask client, if there is one. ``options`` go to every call of ``run``.
    ``settings`` are those that they bring with them, for each run to show.
    """
    folder = folder.expanduser().resolve()
    if folder.is_file():
        raise UsageError(f"{folder} is a file. Name a folder to keep the runs in.")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(folder / _LOCK, blocking=False))
        except filelock.Timeout:
            raise BcsError(
                f"Another bcs serve is using {folder}. Open the address that it printed, or stop "
                "it, or name another folder."
            ) from None
        listener = stack.enter_context(_listen(port))
        port, token, runs = listener.getsockname()[1], secrets.token_hex(24), Runs(folder)
        worker = stack.enter_context(closing(Worker(runs, Defaults(options, settings or {}))))
        application = Application(
            ROUTES, runs=runs, worker=worker, port=port, token=token, log_function=lambda _: None
        )
        stop: Future[Callable[[], object]] = Future()
        thread = threading.Thread(
            target=asyncio.run, args=[_answer(application, listener, stop)], daemon=True
        )
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.result())
        yield f"http://{LOOPBACK}:{port}/?token={token}"


def _listen(port: int | None) -> socket.socket:
    try:
        return bind_sockets(USUAL_PORT if port is None else port, LOOPBACK)[0]
    except OSError as error:
        if port is None:
            return _listen(0)
        raise UsageError(
            f"Cannot listen on port {port}: {error.strerror}. Leave out --port, or give another."
        ) from None


async def _answer(
    application: Application, listener: socket.socket, stop: Future[Callable[[], object]]
) -> None:
    loop, ended = asyncio.get_running_loop(), asyncio.Event()
    stop.set_result(lambda: loop.call_soon_threadsafe(ended.set))
    server = HTTPServer(application, max_body_size=MAX_UPLOAD_BYTES)
    server.add_socket(listener)
    await ended.wait()
    server.stop()
    await server.close_all_connections()
