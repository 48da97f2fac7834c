"""config/slurm.toml on a real SLURM. Whatever becomes of the jobs, the run goes on or says why."""

import os
import signal
import socket
import sys

import pytest

from tests.batch.processes import BCS, CONFIG, assert_same_results, wait_until
from tests.needs import program
from tests.network import Network

HERE = {"jobs = 4": "jobs = 1", "= 16": "= 1", '"48GB"': '"2GB"'}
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
QUEUED = 'job_extra_directives = ["--begin=now+1hour"]'
# Runs a command in a terminal of its own, and closes that on SIGUSR1.
TERMINAL = """
import os, pty, signal, sys
child, terminal = pty.fork()
if not child:
    os.execvp(sys.argv[1], sys.argv[1:])
signal.signal(signal.SIGUSR1, signal.default_int_handler)
try:
    while True:
        os.write(1, os.read(terminal, 4096))
except KeyboardInterrupt:
    os.close(terminal)
print("Status", os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    (folder / "slurm.conf").write_text(SETTINGS.format(host=host, folder=folder))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = {"key-file": "key", "socket": "sock", "pid-file": "pid", "seed-file": "seed"}
    flags = [f"--{flag}={folder}/munge.{ending}" for flag, ending in files.items()]
    with Network(folder, SLURM_CONF=folder / "slurm.conf") as network:
        network.start(program("munged"), "-Ff", *flags)
        wait_until((folder / "munge.sock").exists)
        network.start(program("slurmctld"), "-D")
        network.start(program("slurmd"), "-D", "-N", host)
        wait_until(lambda: "idle" in network.call("sinfo").stdout)
        yield network


def jobs(slurm):
    """Those that are queued or running."""
    return slurm.call("squeue", "--noheader", "--states=PD,R", "--format=%i").stdout.split()


@pytest.fixture
def start(slurm, lab):
    def start(more="", security="true", command=None):
        settings = (CONFIG / "slurm.toml").read_text()
        own = {"security = true": f'security = {security}\ninterface = "lo"\n{more}'}
        for usual, here in (HERE | own).items():
            assert usual in settings
            settings = settings.replace(usual, here)
        (lab.plate / "slurm.toml").write_text(settings)
        return lab.spawn([*slurm.inside, *(command or lab.command()), "--config", "slurm.toml"])

    return start


def plain_words(lab, process, status):
    output = lab.finish(process, status)
    assert "Traceback" not in output and "Warning:" not in output, output
    return output


def test_a_job_that_reaches_its_wall_time_is_replaced(slurm, lab, start):
    marker, process = lab.mark("s4", "hang"), start()
    wait_until(lambda: "s4" in dict(lab.attempts()) or process.poll() is not None)
    (job,) = jobs(slurm)
    slurm.call("scontrol", "update", f"JobId={job}", "EndTime=now+1")
    wait_until(lambda: job not in jobs(slurm))
    wait_until(lambda: "Submitting another" in process.log.read_text() or process.poll())
    marker.unlink()
    assert f"SLURM job {job} reached its wall time" in plain_words(lab, process, 0)
    assert_same_results(lab.out, lab.plate / "expected")
    assert not jobs(slurm)


def test_a_refusal_is_told_in_slurms_words(lab, start):
    process = start('queue = "absent"', security="false")
    assert "invalid partition specified: absent" in plain_words(lab, process, 1)


def test_a_job_that_dies_at_its_start_shows_its_log(lab, start):
    process = start("""job_script_prologue = ["echo 'module: not found' >&2", "exit 3"]""")
    output = plain_words(lab, process, 1)
    assert "died at its start (FAILED)" in output and "module: not found" in output


def test_a_queued_job_shows_its_reason_and_a_cancelled_one_ends_the_run(slurm, lab, start):
    lab.env |= {"SQUEUE_PARTITION": "other", "SQUEUE_USERS": "nobody", "SQUEUE_NAMES": "other"}
    process = start(QUEUED)
    wait_until(lambda: "queued. The reason: BeginTime" in process.log.read_text() or process.poll())
    (job,) = jobs(slurm)
    slurm.call("scancel", job)
    assert f"SLURM job {job} was cancelled" in plain_words(lab, process, 1)


def keys(lab):
    return list(lab.plate.glob(".dask-jobqueue.*"))


@pytest.mark.parametrize(("name", "status"), [("run", 130), ("serve", 0)])
def test_a_closed_terminal_leaves_no_job_and_no_key(slurm, lab, start, name, status):
    lab.env |= {"SCANCEL_PARTITION": "other", "SCANCEL_STATE": "RUNNING"}
    command = lab.command() if name == "run" else [*BCS, "serve", "--no-browser", "--port=0"]
    process = start(QUEUED, command=[sys.executable, "-c", TERMINAL, *command])
    wait_until(lambda: jobs(slurm) or process.poll() is not None)
    assert keys(lab)
    process.send_signal(signal.SIGUSR1)
    assert f"Status {status}" in lab.finish(process)
    assert not jobs(slurm) and not keys(lab)


def test_under_nohup_a_run_outlasts_its_terminal(slurm, lab, start):
    process = start(QUEUED, command=["nohup", *lab.command()])
    wait_until(lambda: jobs(slurm) or process.poll() is not None)
    os.killpg(process.pid, signal.SIGHUP)
    wait_until(lambda: "The reason: BeginTime" in process.log.read_text() or process.poll())
    assert jobs(slurm) and process.poll() is None
    process.terminate()
    plain_words(lab, process, 130)
    assert not jobs(slurm) and not keys(lab)
