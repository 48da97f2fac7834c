"""Sending samples to a cluster in groups, and again whatever comes back undone."""

import logging
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import count
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from bcs_dask.batch.group_task import Delivery, Order, run_group
from bcs_dask.batch.jobs import in_threads
from bcs_dask.batch.supervision import Work, mishap
from bcs_dask.batch.task_input import TaskInput, fetched
from bcs_dask.cluster import memory
from bcs_dask.cluster.health import watch_of
from bcs_dask.cluster.stream import slide
from bcs_dask.outcome import NOT_SOLVED
from bcs_dask.results.journal import Finished
from bcs_dask.results.lock import Permit
from bcs_dask.settings import Settings
from bcs_dask.version import __version__

logger = logging.getLogger(__name__)

GROUP_SECONDS = 10.0  # of work in a task: the most that a worker's death can waste
LARGEST_GROUP = 128
GROUPS_PER_THREAD = 8  # that the samples left are split into at least, so that all end together
SENT_BYTES = 2 * 2**20  # of traces in one task, where the client sends them
DEATHS_IN_A_ROW = 3  # with nothing solved, after which the workers are at fault and not the samples
_NO_PROOF = ("unreadable", "poor signal", NOT_SOLVED)  # that a worker can solve a sample

InputOf = Callable[[str, bool], TaskInput]  # by its key, and whether the client will send the files


class Dispatcher:
    """Starts on the hope that the workers can reach the storage, and learns whether they do."""

    def __init__(self, client: Client, settings: Settings, permit: Permit | None) -> None:
        self.client, self.permit, self.timeout = client, permit, settings.sample_timeout
        self.watch = watch_of(client)
        # Successes less failures. Below zero, the client does that part.
        self.reading = self.writing = 0 if settings.worker_io else -1

    def run(
        self, work: Work, input_of: InputOf, sizes: Mapping[str, int | None]
    ) -> Iterator[list[Finished]]:
        """``sizes`` has the bytes of each key's traces, or None for one that needs a whole task."""
        return _Stage(self, work, input_of, sizes).results()


class _Stage:
    def __init__(
        self, owner: Dispatcher, work: Work, input_of: InputOf, sizes: Mapping[str, int | None]
    ) -> None:
        self._owner, self._work, self._input_of, self._sizes = owner, work, input_of, sizes
        self._waiting = deque(sizes)
        self._alone: set[str] = set()  # were in a group whose worker died
        self._suspects: deque[str] = deque()  # and then died alone, though perhaps beside another
        self._to_send: set[str] = set()
        self._seconds = GROUP_SECONDS  # for a sample, as last seen
        self._solved_any, self._deaths = False, 0
        self._name, self._numbers = f"{work}-{uuid4().hex[:12]}", count()

    def results(self) -> Iterator[list[Finished]]:
        client = self._owner.client
        while self._waiting or self._suspects:
            for finished in slide(client, self._submit, self._take):
                if results := [r for keys, given in finished for r in self._settle(keys, given)]:
                    yield results
            while self._suspects:
                one = [[self._suspects.popleft()], None]
                for ((keys, given),) in slide(client, self._submit, partial(next, iter(one), None)):
                    died = isinstance(given, KilledWorker)
                    yield [self._give_up(keys[0])] if died else self._settle(keys, given)

    def _take(self) -> list[str] | None:
        if not self._waiting or (self._suspects and not self._solved_any):
            return None  # if every sample kills its worker, find out soon
        share = len(self._waiting) // (GROUPS_PER_THREAD * self._owner.watch.threads)
        most = min(share, LARGEST_GROUP, GROUP_SECONDS / self._seconds)
        room = SENT_BYTES if self._owner.reading < 0 else float("inf")
        group = [self._waiting.popleft()]
        while len(group) + 1 <= most and self._mixes(group[-1]) and self._mixes(self._waiting[0]):
            room -= self._sizes[group[-1]] or 0
            if room < 0:
                break
            group.append(self._waiting.popleft())
        return group

    def _mixes(self, key: str) -> bool:
        return self._sizes[key] is not None and key not in self._alone

    def _submit(self, keys: list[str]) -> Future:
        owner = self._owner
        send = owner.reading < 0 or not self._to_send.isdisjoint(keys)
        inputs = [self._input_of(key, send) for key in keys]
        if send:
            self._to_send.update(keys)
            is_local = all(trace.file.is_local for given in inputs for trace in given.files)
            inputs = list(map(fetched, inputs)) if is_local else in_threads(fetched, inputs)
        order = Order(
            self._work, inputs, owner.timeout, owner.permit if owner.writing >= 0 else None
        )
        number = next(self._numbers)
        # Left to itself, a worker takes the last of the tasks that came together.
        place = {"key": f"{self._name}{number:x}", "priority": -number}
        return owner.client.submit(run_group, __version__, pickle.dumps(order), **place)

    def _settle(self, keys: list[str], given: Delivery | KilledWorker) -> list[Finished]:
        owner = self._owner
        if isinstance(given, KilledWorker):
            self._alone.update(keys)
            (self._waiting if len(keys) > 1 else self._suspects).extend(keys)
            return []
        done = len(given.results)
        self._waiting.extendleft(reversed(keys[done:]))
        owner.reading += (done > 0 and keys[0] not in self._to_send) - len(given.out_of_reach)
        owner.writing += 0 if given.stored is None else 1 if given.stored else -1
        self._to_send.difference_update(keys[:done])
        self._to_send.update(given.out_of_reach)
        if done:
            # Quick failures must not make the next group large, so a guess only halves at a time.
            self._seconds = max(given.seconds / done, self._seconds / 2)
        if any(result.entry.call not in _NO_PROOF for result in given.results):
            self._solved_any = True
        if given.stuck_worker:
            self._restart(given.stuck_worker)
        return given.results

    def _give_up(self, key: str) -> Finished:
        limit = self._owner.watch.memory_limit
        self._deaths += 1
        more = self._waiting or self._suspects
        if more and not self._solved_any and self._deaths >= DEATHS_IN_A_ROW:
            raise memory.shortage("Every sample kills its worker", limit)
        return mishap(
            key,
            "Each worker that took this sample died, perhaps for lack of memory. The next run "
            f"tries it again. {memory.advice(limit)}",
        )

    def _restart(self, worker: str) -> None:
        """End work that was given up. Dask refuses for a worker without a nanny to revive it."""
        restart = partial(self._owner.client.restart_workers, [worker], raise_for_error=False)
        try:
            self._owner.watch.wait_for(restart)
        except (ValueError, KeyError):
            logger.warning(f"The worker at {worker} is slowed by a sample that never ends.")
