"""Workers as SLURM jobs.

dask-jobqueue starts the scheduler and writes the job script. It never looks at a job again, and
loses sbatch's refusal in a background task, so the jobs are submitted and followed here.
"""

import inspect
import logging
import math
import os
import re
import subprocess
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from distributed import SchedulerPlugin

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.settings import check_keys

logger = logging.getLogger(__name__)

ASK_INTERVAL = 5.0  # seconds between calls of squeue, which all users of a cluster share
COMMAND_TIME = 40.0  # seconds that one of SLURM's commands may take
LOG_LINES = 12
LOG_BYTES = 4000
FRUITLESS_ROUNDS = 3  # of jobs that run out of time before they finish a task

_REPLACED = {"TIMEOUT": "reached its wall time", "PREEMPTED": "was preempted"}
_REPLACED["NODE_FAIL"] = "lost its node"
_ENDED = {*_REPLACED, "CANCELLED", "COMPLETED", "FAILED", "OUT_OF_MEMORY", "BOOT_FAIL", "DEADLINE"}
_FORGOTTEN = "no longer listed"
_NAME_IN_SCRIPT = "dummy-name"  # dask-jobqueue's stand-in for the workers' name
# A user's defaults for these commands would hide our jobs, or make scancel ask before it acts.
_USERS_DEFAULTS = ("SQUEUE_", "SCANCEL_", "SCONTROL_")


@contextmanager
def slurm_cluster(options: Mapping[str, Any]) -> Iterator[tuple[Any, "Jobs"]]:
    """A scheduler in this process, and its jobs, which are cancelled at the end."""
    options = dict(options)
    wanted = options.pop("jobs", None)
    workers = options.pop("n_workers", 0)
    for name, number in (("jobs", wanted), ("n_workers", workers or None)):
        if number is not None and (type(number) is not int or number < 1):
            raise UsageError(f"[slurm]: {name} must be a whole number, 1 or more, not {number!r}.")
    with _scheduler(options) as cluster:
        wanted = wanted or math.ceil(workers / options.get("processes", 1)) or 1
        jobs = Jobs(cluster, wanted)
        try:
            for _ in range(wanted):
                jobs.submit()
            logger.info(f"Asked SLURM for {wanted} job(s). Work begins when the first one starts.")
            yield cluster, jobs
        finally:
            jobs.cancel()


def _scheduler(options: dict[str, Any]) -> Any:
    try:
        from dask_jobqueue import SLURMCluster
        from dask_jobqueue.core import Job, JobQueueCluster
    except ImportError:
        raise UsageError("[slurm] needs dask-jobqueue: pip install 'bcs-dask[slurm]'") from None
    takers = (JobQueueCluster, SLURMCluster.job_cls, Job)
    known = {name for taker in takers for name in inspect.signature(taker).parameters}
    check_keys(options, known | {"jobs"}, "[slurm]")
    if not isinstance(options.setdefault("security", False), bool):
        raise UsageError(f"[slurm]: security must be true or false, not {options['security']!r}.")
    options["security"] = options["security"] or None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "Using a temporary security object")  # as documented
        try:
            cluster = SLURMCluster(**options)
        except (ValueError, TypeError, RuntimeError, OSError, ImportError) as error:
            raise UsageError(f"[slurm]: {error}") from error
    for text in {str(w.message) for w in caught if w.category in (UserWarning, FutureWarning)}:
        logger.warning(f"[slurm]: {text}")
    return cluster


class _Arrivals(SchedulerPlugin):
    """Which jobs' workers have reached the scheduler, however briefly."""

    def __init__(self) -> None:
        self.jobs: set[str] = set()
        self.tasks_finished = 0

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self.jobs.add(str(scheduler.workers[worker].name).partition("-")[0])

    def transition(self, key: Any, start: str, finish: str, *args: Any, **kwargs: Any) -> None:
        self.tasks_finished += finish == "memory"


class Jobs:
    """The jobs of one run: a `Supplier` of workers."""

    def __init__(self, cluster: Any, wanted: int) -> None:
        with warnings.catch_warnings(action="ignore"):  # those that starting the cluster gave
            self._script = cluster.job_script()
        self._wanted = wanted
        self._arrivals = _Arrivals()
        cluster.scheduler.add_plugin(self._arrivals)
        self._numbers = count()
        self._names: dict[str, str] = {}  # of the workers of each job that has not ended
        self._states: dict[str, tuple[str, str]] = {}  # each with SLURM's reason
        self._reasons_told: set[str] = set()
        self._trouble = ""  # with asking SLURM
        self._fruitless, self._tasks_seen = 0, 0
        self._next_ask = time.monotonic() + ASK_INTERVAL
        # Ctrl-C cannot cut this thread short, so every job's number is learnt, and is cancelled.
        self._clerk = ThreadPoolExecutor(1)

    def submit(self) -> None:
        self._clerk.submit(self._submit).result()

    def cancel(self) -> None:
        with self._clerk:
            self._clerk.submit(self._cancel).result()

    def _submit(self) -> None:
        name = f"job{next(self._numbers)}"
        with TemporaryDirectory() as folder:
            script = Path(folder, "job.sh")
            script.write_text(self._script.replace(_NAME_IN_SCRIPT, name))
            try:
                answer = _call("sbatch", str(script))
            except OSError as error:
                raise BcsError(
                    f"SLURM refused the job: {error}\nCheck [slurm] in the settings, and that this "
                    "machine may submit jobs."
                ) from None
        # A site's own wrapper may print other numbers first.
        found = re.search(r"batch job (\d+)", answer) or re.search(r"(\d+)", answer)
        if not found:
            raise BcsError(f"sbatch gave no job number, but said: {answer.strip()!r}")
        self._names[found[1]] = name

    def _cancel(self) -> None:
        try:
            if self._names:
                _call("scancel", *self._names)
        except OSError as error:
            logger.warning(f"Cancel the jobs {' '.join(self._names)} yourself: {error}")

    def check(self) -> None:
        if time.monotonic() < self._next_ask:
            return
        self._ask()
        self._next_ask = time.monotonic() + ASK_INTERVAL
        for job, (state, reason) in self._states.items():
            if state in _ENDED or state == _FORGOTTEN:
                self._on_end(job, state)
            elif state == "PENDING" and reason not in {"None", *self._reasons_told}:
                self._reasons_told.add(reason)
                logger.info(f"SLURM job {job} is queued. The reason: {reason}.")

    def describe(self) -> str:
        if self._trouble:
            return f"SLURM does not tell what became of the jobs: {self._trouble}"
        states = Counter(
            f"queued ({reason})" if state == "PENDING" else state.lower()
            for state, reason in self._states.values()
        )
        text = f"SLURM jobs: {', '.join(f'{n} {state}' for state, n in states.items())}."
        for job, name in self._names.items():
            if self._states.get(job, ("",))[0] == "RUNNING" and name not in self._arrivals.jobs:
                return f"{text} No worker of job {job} has reached the scheduler. {_log_end(job)}"
        return text

    def _ask(self) -> None:
        self._states, self._trouble = {}, ""
        jobs = ",".join(self._names)
        try:
            answer = _call("squeue", "--noheader", "--states=all", "--format=%i|%T|%r", "-j", jobs)
        except OSError as error:
            if "Invalid job id" not in str(error):
                self._trouble = str(error)
                return
            answer = ""
        rows = (line.split("|", 2) for line in answer.splitlines() if line.count("|") >= 2)
        listed = {job.strip(): (state, reason) for job, state, reason in rows}
        self._states = {job: listed.get(job, (_FORGOTTEN, "")) for job in self._names}

    def _on_end(self, job: str, state: str) -> None:
        arrived = self._names.pop(job) in self._arrivals.jobs
        if state in _REPLACED:
            return self._replace(job, _REPLACED[state])
        if state == "CANCELLED":
            news = f"SLURM job {job} was cancelled."
        else:
            event = "ended" if arrived else "died at its start"
            news = f"SLURM job {job} {event} ({state}). {_log_end(job)}"
        # The jobs are all alike, so those in the queue would die as the first did.
        if not self._names or not (self._arrivals.jobs or state == "CANCELLED"):
            raise BcsError(
                f"{news}\nNo job is at work. Finished samples are kept: the same command goes on."
            )
        logger.warning(news)

    def _replace(self, job: str, event: str) -> None:
        finished = self._arrivals.tasks_finished
        self._fruitless = 0 if finished > self._tasks_seen else self._fruitless + 1
        self._tasks_seen = finished
        if self._fruitless >= FRUITLESS_ROUNDS * self._wanted:
            raise BcsError(
                f"SLURM job {job} {event}, and like those before it had finished nothing. Raise "
                f"walltime under [slurm]. {_log_end(job)}"
            )
        logger.info(f"SLURM job {job} {event}. Submitting another.")
        try:
            self.submit()
        except BcsError as refusal:
            if not self._names:
                raise
            logger.warning(str(refusal))


def _call(*command: str) -> str:
    """A command's output. Raises OSError with its own message."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=COMMAND_TIME,
            env={k: v for k, v in os.environ.items() if not k.startswith(_USERS_DEFAULTS)},
            start_new_session=True,  # out of reach of the terminal's signals
        )
    except FileNotFoundError:
        raise OSError(f"{command[0]} is not installed here.") from None
    except subprocess.TimeoutExpired:
        raise OSError(f"{command[0]} gave no answer in {COMMAND_TIME:g} s.") from None
    if done.returncode:
        raise OSError((done.stderr or done.stdout).strip())
    return done.stdout


def _log_end(job: str) -> str:
    path = f"slurm-{job}.out"
    with suppress(OSError):
        if found := re.search(r"StdErr=(.+)", _call("scontrol", "show", "job", job)):
            path = re.sub("%[jJ]", job, found[1].strip())
    try:
        with open(path, "rb") as log:
            log.seek(max(0, os.path.getsize(path) - LOG_BYTES))
            lines = log.read().decode(errors="replace").splitlines()[-LOG_LINES:]
    except OSError:
        return f"Its log {path} is not there: check that the nodes can write to that folder."
    return "\n  ".join([f"Its log {path} {'ends:' if lines else 'is empty.'}", *lines])
