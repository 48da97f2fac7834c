"""``run.json``, a folder that is still filling, and the example for Snakemake."""

import json
import os
import shutil
import sys
import sysconfig
from datetime import datetime
from pathlib import Path

import pytest

import bcs_dask
from bcs_dask.embedded import EMBEDDED, EMBEDDED_DATE
from bcs_dask.results.writing import claim
from tests.batch.plate import SAMPLES
from tests.batch.processes import CONFIG
from tests.needs import lacking


def record(folder="out"):
    return json.loads(Path(folder, "run.json").read_text())


def calls(results):
    return dict(zip(results["sample"].values.tolist(), results["call"].values, strict=True))


def test_the_record_has_status_counts_command_times_versions_and_reference(lab):
    (lab.plate / "traces/empty.ab1").touch()
    lab.run(out="expected")
    found = record(lab.plate / "expected")
    assert (found["status"], found["error"]) == ("finished", None)
    assert found["counts"] == {
        **{"samples": 7, "pending": 0, "reused": 6, "ok": 6, "warning": 0, "failed": 1},
        "calls": {"mixed": 4, "pure": 2, "unreadable": 1},
    }
    assert found["command"] == ["bcs", *lab.command(out="expected")[3:]]
    started, ended = (datetime.fromisoformat(found[name]) for name in ("started", "ended"))
    assert (ended - started).total_seconds() == pytest.approx(found["seconds"], abs=1)
    assert found["versions"]["bcs-dask"] == bcs_dask.__version__
    day = datetime.fromtimestamp((lab.plate / "reference.fasta").stat().st_mtime).date()
    assert found["reference"] == [{"name": "reference.fasta", "date": str(day)}]


def test_the_record_tells_each_way_in_which_a_run_ends(run):
    def interrupt(stage, done, total):
        assert record()["status"] == "running"
        raise KeyboardInterrupt

    with pytest.raises(bcs_dask.UsageError) as wrong:
        run(primer="no such")
    assert (record()["status"], record()["error"]) == ("failed", str(wrong.value))
    with pytest.raises(KeyboardInterrupt):
        run(progress=interrupt)
    assert (record()["status"], record()["counts"]["pending"]) == ("interrupted", 6)
    with pytest.raises(ZeroDivisionError):
        run(progress=lambda *told: 1 / 0)
    assert "ZeroDivisionError" in record()["error"]
    Path("empty.ab1").touch()
    run("empty.ab1", reference=())
    assert (record()["status"], record()["counts"]["failed"]) == ("failed", 1)
    assert {"name": EMBEDDED, "date": EMBEDDED_DATE} in record()["reference"]


def test_the_record_stays_with_its_batch_and_replaces_no_other(run, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["bcs", "https://example.org/a.zip?key=secret"])
    run("traces/s2.ab1")
    first = record()
    assert first["command"] == ["bcs", "https://example.org/a.zip"]
    with claim("out"), pytest.raises(bcs_dask.BcsError, match="Another run"):
        run()
    assert record() == first
    Path("out/run.json").write_text('{"flow cell": 1}')
    run("traces/s4.ab1")
    assert record("out/earlier/1") == first
    assert record() == {"flow cell": 1}
    assert json.loads(Path("out/run.2.json").read_text())["status"] == "finished"


@pytest.mark.parametrize("add", [False, True])
def test_a_folder_that_fills_ends_as_one_that_was_full(run, solved, add):
    Path("in").mkdir()
    forward, reverse = (Path(name, "s1.ab1").read_bytes() for name in ("forward", "traces"))
    options = {"primer": ["27F", "1492R"], "pair": True, "add": add}
    for files, expected in [
        ({"a_27F.ab1": forward, "b_1492R.ab1": b""}, {"a_27F": "mixed", "b_1492R": "unreadable"}),
        ({"a_1492R.ab1": reverse[:9000]}, {"a": "mixed", "b_1492R": "unreadable"}),
        ({"a_1492R.ab1": reverse, "b_1492R.ab1": reverse}, {"a": "mixed", "b_1492R": "mixed"}),
        ({"c.ab1.part": reverse[:9000]}, {"a": "mixed", "b_1492R": "mixed"}),
    ]:
        for name, content in files.items():
            Path("in", name).write_bytes(content)
        solved.clear()
        results = run("in", **options)
        assert calls(results) == expected
    assert (solved, record()["left_for_later"]) == ([], [os.path.join("in", "c.ab1.part")])
    assert results["read_sample"].values.tolist() == ["a", "a", "b_1492R"]
    assert not Path("out/earlier").exists()


@pytest.mark.parametrize("writer", ["grows", "stalls"])
def test_a_file_that_is_being_written_is_left_for_later(run, writer, caplog):
    if writer == "stalls" and sys.platform != "linux":
        pytest.skip("only Linux tells who is writing a file")
    whole = Path("traces/s2.ab1").read_bytes()
    with open("traces/late.ab1", "wb", buffering=0) as stream:
        stream.write(whole[:9000])

        def progress(stage, done, total):
            if writer == "grows" and done and not stream.closed:
                stream.write(whole[9000:])
                stream.close()

        assert list(calls(run(out="expected", progress=progress))) == SAMPLES
    assert "still being copied" in caplog.text
    assert record("expected")["left_for_later"] == [os.path.join("traces", "late.ab1")]
    Path("traces/late.ab1").write_bytes(whole)
    assert calls(run(out="expected"))["late"] == "pure"


def test_a_script_may_hold_open_the_file_that_it_names(run):
    with open("reads.fastq", "wb", buffering=0) as stream:
        stream.write(b"@r\nACGT\n+\nIIII\n")
        assert list(calls(run("reads.fastq", primer=None))) == ["reads"]


def test_the_snakemake_example_solves_only_what_has_come(lab):
    scripts = sysconfig.get_path("scripts")
    snakemake = shutil.which("snakemake", path=scripts) or lacking("Snakemake")
    command = [snakemake, "--snakefile", CONFIG / "Snakefile", "--cores", 1]
    env = {"PATH": scripts + os.pathsep + os.environ["PATH"], "XDG_CACHE_HOME": str(lab.scratch)}
    env |= {"BCS_REFERENCE": "reference.fasta", "BCS_PRIMER": "1492R"}

    def arrive(plate, sample):
        (lab.plate / "plates" / plate).mkdir(parents=True, exist_ok=True)
        shutil.copy(lab.plate / f"traces/{sample}.ab1", lab.plate / "plates" / plate)

    arrive("week 1", "s2")
    arrive("week 2", "s3")
    lab.finish(lab.spawn(command, env=env))
    arrive("week 2", "s4")
    lab.finish(lab.spawn(command, env=env))
    study = bcs_dask.open_results(lab.plate / "study")
    assert calls(study) == {"s2": "pure", "s3": "mixed", "s4": "pure"}
    assert record(lab.plate / "results/week 2")["counts"]["reused"] == 1
    assert not list(lab.plate.glob("**/earlier"))
