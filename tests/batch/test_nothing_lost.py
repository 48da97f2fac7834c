"""Workers, clients, schedulers and disks fail, as real processes. No result may be lost."""

import os
import shlex
import shutil
import signal

import psutil
import pytest

from bcs_dask.results.reading import open_results, samples_table
from tests.batch.plate import SAMPLES
from tests.batch.processes import (
    CONFIG,
    addresses_listened_on,
    assert_same_results,
    finished_count,
    wait_until,
)
from tests.needs import posix


def stall(lab, *flags):
    """Start a run and wait until it hangs on a sample, with some results stored."""
    marker = lab.mark("s4", "hang")
    process = lab.start(*flags)
    wait_until(lambda: "s4" in dict(lab.attempts()) and finished_count(lab.out) >= 3)
    return process, marker


def assert_resumes(lab):
    left = len(SAMPLES) - finished_count(lab.out)
    lab.take_solved()
    lab.run("--workers", 1)
    solved = lab.take_solved()
    assert "s4" in solved
    assert len(solved) == left < len(SAMPLES)
    assert_same_results(lab.out, lab.plate / "expected")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_worker_and_a_second_run_change_nothing(lab):
    process, marker = stall(lab, "--config", CONFIG / "laptop.toml")  # two workers
    assert "Another run is writing to" in lab.run(status=1)
    assert addresses_listened_on(process) == {"127.0.0.1"}

    psutil.Process(dict(lab.attempts())["s4"]).kill()
    marker.unlink()
    lab.finish(process)
    assert lab.take_solved().count("s4") == 2
    assert_same_results(lab.out, lab.plate / "expected")  # which one worker made


@posix("signals to a group of processes")
@pytest.mark.parametrize("how", ["kill", "ctrl-c", "hang-up"])
def test_a_stopped_client_resumes(lab, how):
    lab.env["BCS_DASHBOARD"] = ":0" if how == "kill" else ""
    process, marker = stall(lab, "--workers", 2)
    assert ("Dashboard: http://127.0.0.1:" in process.log.read_text()) == (how == "kill")
    assert addresses_listened_on(process) == {"127.0.0.1"}
    children = psutil.Process(process.pid).children(recursive=True)
    if how == "kill":
        process.kill()
    else:
        # A terminal signals the whole group.
        os.killpg(process.pid, signal.SIGINT if how == "ctrl-c" else signal.SIGHUP)
        output = lab.finish(process, status=130)
        assert "Interrupted" in output
        assert "Traceback" not in output
        partial = open_results(lab.out)
        assert partial.attrs["pending"] == len(SAMPLES) - partial.sizes["sample"] > 0
    wait_until(lambda: all(map(is_gone, children)))
    marker.unlink()
    assert_resumes(lab)


def test_a_dead_scheduler_is_told_and_the_run_resumes(lab):
    scheduler, address = lab.scheduler()
    lab.worker(address, "--nthreads=2")
    process, marker = stall(lab, "--scheduler", address)
    scheduler.kill()
    output = lab.finish(process, status=1)
    assert "connection to the Dask scheduler was lost" in output
    assert "Traceback" not in output
    marker.unlink()
    assert_resumes(lab)


def test_bad_samples_fail_alone_and_are_tried_again(lab):
    markers = [lab.mark("s2", "die"), lab.mark("s3", "raise"), lab.mark("s5", "hang")]
    lab.run("--workers", 2, "--strict", env={"BCS_SAMPLE_TIMEOUT": "1s"}, status=1)
    table = samples_table(open_results(lab.out)).set_index("sample")
    assert list(table.index[table["status"] == "failed"]) == ["s2", "s3", "s5"]
    assert set(table.loc[["s2", "s3", "s5"], "call"]) == {"not solved"}
    assert "died" in table.loc["s2", "message"]
    assert "ZeroDivisionError" in table.loc["s3", "message"]
    assert "stopped after 1 s" in table.loc["s5", "message"]

    for marker in markers:
        marker.unlink()
    lab.take_solved()
    lab.run("--strict")
    assert lab.take_solved() == ["s2", "s3", "s5"]
    assert_same_results(lab.out, lab.plate / "expected")


def test_a_run_stops_if_every_sample_kills_its_worker(lab):
    for sample in SAMPLES:
        lab.mark(sample, "die")
    output = lab.run("--workers", 2, env={"BCS_MEMORY_LIMIT": "2GB"}, status=1)
    assert "Every sample kills its worker" in output and "give each 3 GB or more" in output


def test_a_full_disk_leaves_earlier_results_whole(lab, namespaces):
    shutil.copy(lab.plate / "traces/s1.ab1", lab.plate / "traces/added.ab1")
    disk = lab.scratch / "disk"
    disk.mkdir()
    command = shlex.join(map(str, lab.command(out=disk / "out")))
    script = f"""
        mount -t tmpfs -o size=40m none "$1" && cp -r expected "$1/out" || exit 9
        cat /dev/zero > "$1/ballast" 2> /dev/null
        truncate --size=-20K "$1/ballast"
        {command}
        status=$?
        cp -r "$1/out" "$2" && exit $status
    """
    full = lab.spawn([*namespaces, "--mount", "sh", "-c", script, "sh", disk, lab.out])
    output = lab.finish(full, status=1)
    assert "the disk is full" in output
    assert "Traceback" not in output
    assert_same_results(lab.out, lab.plate / "expected")
    assert not list(lab.out.rglob("*.draft"))

    lab.take_solved()
    lab.run()
    assert lab.take_solved() == ["added"]
