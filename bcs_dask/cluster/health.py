"""Checks that turn a cluster that cannot do the work into a message, not an endless wait."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Protocol, TypeVar
from weakref import WeakKeyDictionary

from distributed import Client

from bcs_dask.cluster import memory
from bcs_dask.cluster.calls import CHECK_INTERVAL, in_background, require_version
from bcs_dask.errors import BcsError
from bcs_dask.settings import Settings
from bcs_dask.version import __version__

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

POLL_INTERVAL = 0.1  # seconds between looks at a cluster without workers
QUIET_TIME = 45.0  # seconds without a result, after which the user is told what is going on
ANSWER_TIME = 45.0  # the least that a scheduler gets to answer: a busy one takes seconds


class Supplier(Protocol):
    """Whatever brings the workers, and knows why they are not there."""

    def check(self) -> None:
        """Raise if no worker will come."""

    def describe(self) -> str: ...


class _Census(NamedTuple):
    workers: int
    threads: int  # of the workers that take tasks
    paused: list[str]
    silent: int
    tasks: int
    memory_limit: int  # the lowest of any worker; 0 if none has one


class Watch:
    """Looks after a cluster for as long as the command waits for it."""

    def __init__(
        self, client: Client, settings: Settings, supplier: Supplier | None = None
    ) -> None:
        self._client, self._settings, self._supplier = client, settings, supplier
        self.while_waiting: Callable[[], None] = lambda: None
        self.threads = 0
        self.memory_limit = 0  # remembered, since it may be asked for when all workers are dead
        self._resumed: set[str] = set()
        self._next_check = 0.0
        self.note_progress()

    def note_progress(self) -> None:
        self._last_progress = self._last_word = time.monotonic()

    def check(self) -> None:
        """Return once a worker takes tasks, or raise why none does. It is cheap to call often."""
        if self._client.status != "running":
            raise scheduler_lost()
        if time.monotonic() < self._next_check:
            return
        start, told = time.monotonic(), False
        while not (census := self._look()).threads:
            patience = self._patience()
            if time.monotonic() - start > patience:
                raise self._no_workers(census)
            if not (told or census.workers or patience == math.inf):
                logger.warning(f"{self._scheduler} has no workers. Waiting up to {patience:g} s.")
                told = True
            time.sleep(POLL_INTERVAL if time.monotonic() - start < 10 else CHECK_INTERVAL)
        self.threads = census.threads
        self._next_check = time.monotonic() + CHECK_INTERVAL

    def wait_for(self, call: Callable[[], Answer]) -> Answer:
        """``call()``, for one of Dask's calls, which would wait for a dead cluster for ever."""
        answer = in_background(call)
        while not wait([answer], CHECK_INTERVAL).done:
            self.check()
        self.note_progress()
        return answer.result()

    def release(self) -> None:
        """Leave the workers as they were found."""
        if self._resumed and self._client.status == "running":
            self._tell_workers(memory.allow_pause, list(self._resumed))

    @property
    def _scheduler(self) -> str:
        return f"The scheduler at {self._client.scheduler.address}"

    def _look(self) -> _Census:
        self.while_waiting()
        if self._supplier:
            self._supplier.check()
        census = self._count()
        self.memory_limit = census.memory_limit or self.memory_limit
        if census.paused:
            if not self._resumed:
                logger.warning(memory.pause_note(self.memory_limit))
            self._resumed.update(census.paused)
            self._tell_workers(memory.forbid_pause, census.paused)
        if time.monotonic() - self._last_word > QUIET_TIME:
            self._last_word = time.monotonic()
            logger.warning(self._describe(census))
        return census

    def _count(self) -> _Census:
        quiet_time = QUIET_TIME

        def count(dask_scheduler: Any) -> tuple:  # nested, so that it travels as code
            workers = dask_scheduler.workers.values()
            return (
                len(workers),
                sum(w.nthreads for w in workers if w.status.name == "running"),
                [w.address for w in workers if w.status.name == "paused"],
                sum(time.time() - w.last_seen > quiet_time for w in workers),
                sum(len(w.processing) for w in workers),
                min((w.memory_limit for w in workers if w.memory_limit), default=0),
            )

        if self._client.status != "running":
            raise scheduler_lost()
        patience = max(ANSWER_TIME, self._settings.connect_timeout)
        try:
            return _Census(*self._client.run_on_scheduler(count, callback_timeout=patience))
        except TimeoutError:
            raise BcsError(
                f"{self._scheduler} has not answered for {patience:g} s. Once it is back, run the "
                "same command again: finished samples are kept."
            ) from None
        except OSError as error:
            raise scheduler_lost() from error

    def _tell_workers(self, order: Callable[..., None], workers: list[str]) -> None:
        with suppress(OSError):  # one that is gone or deaf shows in the next census
            self._client.run(order, workers=workers, on_error="ignore", callback_timeout=5)

    def _patience(self) -> float:
        """A cluster that has asked a queue for workers may take any time."""
        cluster = self._client.cluster
        asked = getattr(cluster, "plan", None) or getattr(cluster, "_adaptive", None)
        if self._supplier or asked:
            return math.inf
        return self._settings.worker_wait

    def _describe(self, census: _Census) -> str:
        state = f"{census.workers} worker(s) hold {census.tasks} task(s)"
        if census.silent:
            state += f", and {census.silent} of the workers do not answer"
        return " ".join(
            [
                f"Nothing has finished for {time.monotonic() - self._last_progress:.0f} s:",
                f"{state}." if census.workers else "the cluster has no workers yet.",
                self._supplier.describe() if self._supplier else "",
            ]
        ).strip()

    def _no_workers(self, census: _Census) -> BcsError:
        if census.paused:
            return memory.shortage("All workers are paused", self.memory_limit)
        lost = f" Those that it had are gone. {memory.advice(self.memory_limit)}"
        return BcsError(
            f"{self._scheduler} has no workers. Start some with 'dask worker "
            f"{self._client.scheduler.address} --nthreads 1', or raise the setting worker_wait if "
            f"they are on their way.{lost if self.threads else ''}"
        )


_watches: WeakKeyDictionary[Client, Watch] = WeakKeyDictionary()


@contextmanager
def watching(client: Client, settings: Settings, supplier: Supplier | None) -> Iterator[Watch]:
    """Inside this block, all that waits for ``client`` goes by these settings."""
    outer = _watches.get(client)
    watch = Watch(client, settings, supplier or (outer._supplier if outer else None))
    _watches[client] = watch
    try:
        yield watch
    finally:
        _watches.pop(client, None)
        if outer:
            _watches[client] = outer
        watch.release()


def watch_of(client: Client) -> Watch:
    return _watches.get(client) or Watch(client, Settings())


def scheduler_lost() -> BcsError:
    return BcsError(
        "The connection to the Dask scheduler was lost. Once it is back, run the same command "
        "again: finished samples are kept."
    )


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
