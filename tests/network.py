"""A network namespace that has only loopback, for real services. Making one needs root."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

from tests.needs import lacking


class Network:
    """``inside`` starts a command in there. Daemons write to ``daemons.log`` in ``folder``."""

    def __init__(self, folder, **environment):
        if sys.platform != "linux" or os.getuid():
            lacking("root on Linux, to run services in a network namespace")
        # Name resolution finds nothing while 127.0.0.1 is the only address.
        setup = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && echo up && exec cat"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = subprocess.Popen(["unshare", "--net", "sh", "-c", setup], **pipes)
        assert holder.stdout.readline() == b"up\n"
        self.folder, self._started = folder, [holder]
        self._name = os.readlink(f"/proc/{holder.pid}/ns/net")
        assert self._name != os.readlink("/proc/self/ns/net")
        self.inside = ["nsenter", f"--net=/proc/{holder.pid}/ns/net", "env"]
        self.inside += [f"{name}={value}" for name, value in environment.items()]

    def start(self, *command):
        with open(self.folder / "daemons.log", "a") as log:
            options = {"stdout": log, "stderr": log, "cwd": self.folder}
            self._started.append(subprocess.Popen([*self.inside, *command], **options))

    def call(self, *command, **options):
        return subprocess.run([*self.inside, *command], capture_output=True, text=True, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        """SLURM's jobs are no children of its daemons, but they are in this namespace."""
        for pid in psutil.pids():
            with suppress(OSError):
                if os.readlink(f"/proc/{pid}/ns/net") == self._name:
                    os.kill(pid, signal.SIGKILL)
        for process in self._started:
            process.communicate()
