"""Traces, dictionary and results on S3, served by moto on loopback."""

import json

import fsspec
import pytest
from moto.server import ThreadedMotoServer
from s3fs import S3FileSystem

from bcs_dask import BcsError
from bcs_dask.results import lock
from bcs_dask.results.folder import Folder
from bcs_dask.results.reading import abundance_table, open_results, read_outcome
from tests.batch.plate import SAMPLES
from tests.batch.processes import BCS, finished_count, wait_until


@pytest.fixture
def s3(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    S3FileSystem.clear_instance_cache()
    filesystem = fsspec.filesystem("s3")
    filesystem.mkdir("lab")
    yield filesystem
    filesystem.rm("lab", recursive=True)
    S3FileSystem.clear_instance_cache()
    server.stop()


def test_a_killed_run_resumes_with_everything_on_s3(s3, lab):
    s3.put(str(lab.plate / "traces"), "lab/traces", recursive=True)
    dictionary, out = "s3://lab/dictionary.zarr", "s3://lab/out"
    build = [*BCS, "build", "reference.fasta", "--primer", "1492R", "--out", dictionary]
    lab.finish(lab.spawn([*build, "--workers", 1]))
    command = [*BCS, "run", "s3://lab/traces", "--dictionary", dictionary, "--out", out]

    marker = lab.mark("s4", "hang")
    process = lab.spawn([*command, "--workers", 2])
    wait_until(lambda: "s4" in dict(lab.attempts()) and finished_count(out) >= 3)
    process.kill()
    process.wait()
    marker.unlink()
    left = len(SAMPLES) - finished_count(out)
    lab.take_solved()

    lab.finish(lab.spawn(command))
    assert len(lab.take_solved()) == left
    results, expected = open_results(out), open_results(lab.plate / "expected")
    assert abundance_table(results).equals(abundance_table(expected))
    fitted = [read_outcome(ds, "s4").reads[0].fitted for ds in (results, expected)]
    assert (fitted[0] == fitted[1]).all()
    assert set(Folder(out).names()) == set(Folder(lab.plate / "expected").names()) - {".bcs.lock"}


def test_a_lease_keeps_a_second_run_out_until_its_holder_falls_silent(s3, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_INTERVAL", 0.2)
    folder = Folder("s3://lab/out")
    with lock.hold(folder), pytest.raises(BcsError, match="Another run"), lock.hold(folder):
        pass

    monkeypatch.setattr(lock, "MISSED_BEATS", 2)
    silent = json.dumps({"run": "another", "machine": "elsewhere", "pid": 1}).encode()
    folder.write({lock.LOCK_NAME: silent})
    with lock.hold(folder):
        assert folder.read(lock.LOCK_NAME) != silent
    assert folder.names() == []


def test_a_run_whose_lease_was_taken_stops_writing(s3, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_INTERVAL", 0.05)
    folder = Folder("s3://lab/out")
    taken = {lock.LOCK_NAME: json.dumps({"run": "another"}).encode()}
    with lock.hold(folder), pytest.raises(BcsError, match="Another run"):
        wait_until(lambda: folder.write(taken))
    assert folder.read(lock.LOCK_NAME) == taken[lock.LOCK_NAME]


def test_a_missing_bucket_is_named(s3):
    with pytest.raises(BcsError, match="s3://absent/out"), lock.hold(Folder("s3://absent/out")):
        pass
