"""A real SLURM of one node, in a network namespace that has only loopback."""

import os
import signal
import socket
import subprocess
from contextlib import suppress

import psutil

from tests.batch.processes import wait_until
from tests.needs import lacking, program

SETTINGS = """
ClusterName=lab
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=normal Nodes=ALL Default=YES
"""


class Slurm:
    """``inside`` starts a command that sees this cluster, and no other network."""

    def __init__(self, folder):
        if os.getuid():
            lacking("root, as whom slurmd runs")
        munged, controller, node = map(program, ("munged", "slurmctld", "slurmd"))
        host = socket.gethostname().partition(".")[0]
        (folder / "slurm.conf").write_text(SETTINGS.format(host=host, folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "munge.key").write_bytes(os.urandom(128))
        self._folder, self._daemons = folder, []
        # Name resolution finds nothing while 127.0.0.1 is the only address.
        network = "ip link set lo up && ip address add 127.0.0.2/8 dev lo"
        files = {"key-file": "key", "socket": "sock", "pid-file": "pid", "seed-file": "seed"}
        flags = [f"--{flag}={folder}/munge.{ending}" for flag, ending in files.items()]
        first = self._start(
            ["unshare", "--net", "sh", "-c", f'{network} && exec "$@"', "sh", munged, "-Ff", *flags]
        )
        wait_until((folder / "munge.sock").exists)
        self.inside = ["nsenter", f"--net=/proc/{first.pid}/ns/net"]
        self.inside += ["env", f"SLURM_CONF={folder}/slurm.conf"]
        self._start([*self.inside, controller, "-D"])
        self._start([*self.inside, node, "-D", "-N", host])

    def call(self, *command):
        return subprocess.run([*self.inside, *command], capture_output=True, text=True).stdout

    def jobs(self):
        """Those that are queued or running."""
        return self.call("squeue", "--noheader", "--states=PD,R", "--format=%i").split()

    def close(self):
        """Jobs are no children of the daemons, but they are in the namespace that was made here."""
        namespace = os.readlink(f"/proc/{self._daemons[0].pid}/ns/net")
        assert namespace != os.readlink("/proc/self/ns/net")
        for pid in psutil.pids():
            with suppress(OSError):
                if os.readlink(f"/proc/{pid}/ns/net") == namespace:
                    os.kill(pid, signal.SIGKILL)
        for daemon in self._daemons:
            daemon.wait()

    def _start(self, command):
        with open(self._folder / "daemons.log", "a") as log:
            self._daemons.append(subprocess.Popen(command, stdout=log, stderr=log))
        return self._daemons[-1]
