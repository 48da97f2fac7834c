"""Traces, dictionary and results on a real S3 server."""

import asyncio
import json
import os
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from threading import Event

import fsspec
import pandas as pd
import pytest
import s3fs
from s3fs import S3FileSystem

import bcs_dask
from bcs_dask import BcsError
from bcs_dask.outcome import Outcome
from bcs_dask.results import conditional, lock
from bcs_dask.results import folder as folder_module
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import pack
from bcs_dask.results.reading import abundance_table, open_results, read_outcome
from bcs_dask.results.writing import claim
from bcs_dask.sample_info import SampleInfo
from tests.batch.plate import SAMPLES
from tests.batch.processes import BCS, assert_same_results, finished_count, wait_until
from tests.needs import program
from tests.results.seaweed import KEY, Seaweed
from tests.results.stores import ATTRS, assert_belongs_together, write_plate


@pytest.fixture(scope="module")
def server(namespaces, tmp_path_factory):
    server = Seaweed(program("weed"), namespaces, tmp_path_factory.mktemp("s3"))
    server.start()
    yield server
    server.kill()


@pytest.fixture
def s3(server, monkeypatch):
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": KEY,
        "AWS_DEFAULT_REGION": "us-east-1",
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    S3FileSystem.clear_instance_cache()
    filesystem = fsspec.filesystem("s3")

    def is_up():
        with suppress(Exception):
            filesystem.makedirs("lab", exist_ok=True)
            filesystem.pipe("lab/ready", b"yes")
            return True

    wait_until(is_up)
    yield filesystem
    filesystem.invalidate_cache()
    filesystem.rm(filesystem.find("lab"))
    S3FileSystem.clear_instance_cache()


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
    pd.testing.assert_frame_equal(abundance_table(results), abundance_table(expected))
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
    assert folder.read(lock.LOCK_NAME) is None


def test_a_run_whose_lease_was_taken_stops_writing(s3, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_INTERVAL", 0.05)
    folder = Folder("s3://lab/out")
    taken = {lock.LOCK_NAME: json.dumps({"run": "another"}).encode()}
    with lock.hold(folder), pytest.raises(BcsError, match="Another run"):
        wait_until(lambda: folder.write(taken))
    assert folder.read(lock.LOCK_NAME) == taken[lock.LOCK_NAME]


class Pause:
    """Holds a thread just before its request number ``moment``, of those that ``counts``."""

    def __init__(self, monkeypatch, counts, moment=0):
        self.reached, self.over, self.is_the_first_run = Event(), Event(), True
        numbers, send = count(), s3fs.core._error_wrapper

        async def paused(method, **options):
            request = method.__name__, options.get("kwargs") or {}
            if self.is_the_first_run and counts(*request) and next(numbers) >= moment:
                self.reached.set()
                await asyncio.to_thread(self.over.wait, 120)
            return await send(method, **options)

        monkeypatch.setattr(s3fs.core, "_error_wrapper", paused)


def test_a_renewal_that_comes_late_leaves_the_next_lease_alone(s3, monkeypatch):
    def is_renewal(method, request):
        return method == "put_object" and b"beat" in request["Body"]

    monkeypatch.setattr(lock, "BEAT_INTERVAL", 0.05)
    pause, path = Pause(monkeypatch, is_renewal), f"lab/out/{lock.LOCK_NAME}"
    with lock.hold(Folder("s3://lab/out")):
        assert pause.reached.wait(60)
        s3.pipe(path, b'{"run": "another"}')
        pause.over.set()
    assert s3.cat(path) == b'{"run": "another"}'


@pytest.mark.parametrize(
    ("method", "key", "moment"),
    [
        ("put_object", "results.zarr/traces/c.1.0.0.0", 0),
        ("copy_object", "results.zarr/journal/000000001.jsonl", 0),
        ("copy_object", "results.zarr/.work/plan.json", 0),
        ("delete_object", "report.html", 0),
        ("copy_object", "results.zarr/species/c/0", 0),
        ("delete_object", "results.zarr/traces/c.0.0.0.0", 0),
    ],
)
def test_a_run_that_is_paused_after_its_check_harms_no_later_one(
    s3, monkeypatch, method, key, moment
):
    """The later run brings the first plate back, so many of its files have their old content."""
    out = "s3://lab/out"
    write_plate(out, "first")
    pause = Pause(monkeypatch, lambda m, r: (m, r.get("Key")) == (method, f"out/{key}"), moment)
    monkeypatch.setattr(lock, "BEAT_INTERVAL", 1000)  # as silent as a process that is paused
    monkeypatch.setattr(lock, "MISSED_BEATS", 0)
    monkeypatch.setattr(conditional, "REQUEST_TIME", 1000)
    with ThreadPoolExecutor(1) as pool:
        paused = pool.submit(write_plate, out, "second")
        assert pause.reached.wait(120)
        pause.is_the_first_run, fences = False, dict(folder_module._fences)
        write_plate(out, "first")
        folder_module._fences.update(fences)  # The two runs would not share a process.
        pause.over.set()
        with pytest.raises(BcsError, match="Another run has taken over"):
            paused.result()
    assert assert_belongs_together(out) == "first"
    assert json.loads(Folder(out).read("run.json"))["status"] == "finished"
    assert not [name for name in Folder(out).files() if ".work" in name]


def test_a_run_rides_out_an_outage_and_keeps_its_lock(s3, server, lab):
    # A folder of its own, in which no other test's killed run can have left files.
    out, marker = "s3://lab/outage", lab.mark("s4", "hang")
    process = lab.start("--workers", 1, out=out)
    wait_until(lambda: "s4" in dict(lab.attempts()) and finished_count(out) >= 3)
    later = lab.mark("s6", "hang")
    server.kill()
    marker.unlink()
    wait_until(lambda: "does not answer" in process.log.read_text() or process.poll())
    server.start()
    with pytest.raises(BcsError, match="Another run"), lock.hold(Folder(out)):
        pass
    later.unlink()
    assert "Traceback" not in lab.finish(process)
    assert lab.take_solved() == SAMPLES
    assert_same_results(out, lab.plate / "expected")


def test_the_loser_of_a_race_for_the_lock_is_told_plainly(s3, monkeypatch):
    folder = Folder("s3://lab/out")
    with lock.hold(folder):
        monkeypatch.setattr(lock, "_remove_dead_lease", lambda folder: None)
        with pytest.raises(BcsError, match="Another run is writing"), lock.hold(folder):
            pass


@pytest.mark.parametrize("primer", ["1492R", None])
def test_a_zip_is_fetched_about_once(s3, server, plate, client, tmp_path, primer):
    others = 40
    with zipfile.ZipFile(tmp_path / "plate.zip", "w") as archive:
        archive.write(plate / "traces/s2.ab1", "s2.ab1")
        for number in range(others):
            archive.writestr(f"{number}.ab1", os.urandom(300_000))
    s3.put(str(tmp_path / "plate.zip"), "lab/plate.zip")
    options = {"primer": primer, "reference": plate / "reference.fasta"}
    server.take_traffic()
    results = bcs_dask.run("s3://lab/plate.zip", tmp_path / "out", **options)
    assert abundance_table(results)["species"].tolist() == ["Bacillus subtilis"]
    assert server.take_traffic()[1] < 1.1 * (tmp_path / "plate.zip").stat().st_size
    bcs_dask.run("s3://lab/plate.zip", tmp_path / "dry", dry_run=True, **options)
    assert server.take_traffic()[1] < 1.1 * (tmp_path / "plate.zip").stat().st_size


@pytest.mark.parametrize("remote", ["traces", "out", "dictionary", "samples"])
def test_missing_credentials_are_named(s3, plate, tmp_path, monkeypatch, remote):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    for name in ("AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"):
        monkeypatch.setenv(name, os.devnull)
    S3FileSystem.clear_instance_cache()
    with pytest.raises(BcsError, match="s3://lab/x.*credentials"):
        bcs_dask.run(**{"traces": plate / "traces", "out": tmp_path, remote: "s3://lab/x"})


def test_finishing_makes_no_request_for_each_sample(s3, server):
    def requests_to_finish(size):
        out = f"s3://lab/many{size}"
        samples = [(str(number), SampleInfo(str(number))) for number in range(size)]
        with claim(out) as store, store.batch(samples, ATTRS):
            for key, _ in samples:
                store.journal.add([pack(key, Outcome("poor signal"), [])])
            server.take_traffic()
            store.publish()
        requests, _ = server.take_traffic()
        assert open_results(out).sizes["sample"] == size
        return len([line for line in requests if "/journal/" in line])

    assert requests_to_finish(60) <= requests_to_finish(2)
