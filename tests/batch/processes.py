"""The command, schedulers and workers as real processes, none of which outlives its test."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import Journal
from bcs_dask.results.reading import open_results

CONFIG = Path(__file__).parents[2] / "config"
# Seconds; only a test that fails waits this long. scripts/emulate.py allows more.
PATIENCE = int(os.environ.get("PYTEST_TIMEOUT") or 240)
BCS = [sys.executable, "-m", "bcs_dask"]
SCHEDULER = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--no-dashboard"]
WORKER = [sys.executable, "-m", "distributed.cli.dask_worker", "--no-dashboard", "--nthreads=1"]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def addresses_listened_on(process):
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    sockets = [link for member in family for link in member.net_connections()]
    return {link.laddr.ip for link in sockets if link.status == "LISTEN"}


def kill_family(process):
    with suppress(ProcessLookupError, PermissionError, psutil.NoSuchProcess):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
    process.wait()


def finished_count(out):
    return len(Journal(Folder(out) / "results.zarr").slots)


def assert_same_results(out, expected):
    """Every variable, the fitted traces too, and both tables byte for byte.

    Kernels that were just compiled differ in their last bits from those that were loaded.
    """
    found, wanted = open_results(out).load(), open_results(expected).load()
    doubles = [name for name, variable in wanted.items() if variable.dtype == float]
    xr.testing.assert_equal(found.drop_vars(doubles), wanted.drop_vars(doubles))
    for name in doubles:
        np.testing.assert_allclose(found[name], wanted[name], rtol=1e-8, atol=1e-10, err_msg=name)
    for name in ("abundance.tsv", "samples.tsv"):
        assert Folder(out).read(name) == Folder(expected).read(name)


class Lab:
    """Starts processes in a plate's folder. Their workers have the preload in sabotage.py."""

    def __init__(self, plate, scratch):
        self.plate, self.scratch = plate, scratch
        self.out = scratch / "out"
        self.env = os.environ | {
            "SABOTAGE": str(scratch),
            "BCS_WORKER_WAIT": str(PATIENCE),
            "DASK_DISTRIBUTED__WORKER__PRELOAD": json.dumps(
                [str(Path(__file__).with_name("sabotage.py"))]
            ),
        }
        self._processes = []

    def spawn(self, command, *, env=None, **options):
        """Output goes to a file, as a pipe would fill up or be held open by a worker."""
        log = self.scratch / f"process-{len(self._processes)}.log"
        with log.open("w") as stream:
            process = subprocess.Popen(
                list(map(str, command)),
                env=self.env | (env or {}),
                stdout=stream,
                stderr=stream,
                start_new_session=True,
                **{"cwd": self.plate} | options,
            )
        process.log = log
        self._processes.append(process)
        return process

    def command(self, *flags, traces="traces", out=None):
        usual = ["--primer", "1492R", "--reference", "reference.fasta"]
        return [*BCS, "run", traces, "--out", out or self.out, *usual, *flags]

    def start(self, *flags, env=None, **where):
        return self.spawn(self.command(*flags, **where), env=env)

    def run(self, *flags, status=0, **options):
        return self.finish(self.start(*flags, **options), status)

    def finish(self, process, status=0):
        process.wait(PATIENCE)
        output = process.log.read_text()
        assert process.returncode == status, output
        return output

    def scheduler(self, *flags, protocol="tcp"):
        port = free_port()
        places = ["--host", "127.0.0.1", "--port", port, "--dashboard-address", "127.0.0.1:0"]
        process = self.spawn([*SCHEDULER, *places, "--protocol", protocol, *flags])
        wait_until(lambda: "Scheduler at" in process.log.read_text())
        return process, f"{protocol}://127.0.0.1:{port}"

    def worker(self, address, *flags, **options):
        places = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-nanny"]
        return self.spawn([*WORKER, address, *places, *flags], **options)

    def mark(self, sample, how):
        marker = self.scratch / f"{sample}.{how}"
        marker.touch()
        return marker

    def attempts(self):
        """The sample and the worker's pid for each time that a worker began on a sample."""
        log = self.scratch / "log"
        lines = log.read_text().splitlines() if log.exists() else []
        return [(sample, int(pid)) for sample, pid in map(str.split, lines)]

    def take_solved(self):
        """The samples begun since the last call."""
        solved = sorted(sample for sample, _ in self.attempts())
        (self.scratch / "log").unlink(missing_ok=True)
        return solved

    def close(self):
        for process in self._processes:
            kill_family(process)
