"""``bcs run`` and ``bcs_dask.run``, from files to tables."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from Bio.Seq import reverse_complement
from click.testing import CliRunner

import bcs_dask
from bcs_dask.batch import dispatch, survey, task
from bcs_dask.cli.main import main
from bcs_dask.results.reading import abundance_table, read_outcome, samples_table
from bcs_dask.traces.abif import encode_abif
from tests.batch.plate import MIXTURES, SAMPLES
from tests.batch.processes import assert_same_results


def test_the_tables_hold_what_was_mixed(plate):
    abundance = pd.read_csv(plate / "expected" / "abundance.tsv", sep="\t")
    for sample, truth in MIXTURES.items():
        found = abundance[abundance["sample"] == sample].set_index("species")["fraction"]
        assert found.to_dict() == pytest.approx(truth, abs=0.1)
    samples = pd.read_csv(plate / "expected" / "samples.tsv", sep="\t")
    assert samples["sample"].tolist() == SAMPLES
    first = samples.loc[0, ["files", "primer", "well"]]
    assert first.tolist() == ["traces/s1.ab1", "1492R", "A01"]
    store = xr.open_zarr(plate / "expected" / "results.zarr")
    assert store.attrs["settings"]["method"] == "refined"
    assert store.attrs["provenance"]


def test_a_plain_script_needs_no_main_guard(lab):
    (lab.plate / "script.py").write_text(
        "import os, bcs_dask\n"
        "print('script begins')\n"
        "results = bcs_dask.run('traces', 'out', primer='1510R', reference='reference.fasta')\n"
        "assert 'MALLOC_TRIM_THRESHOLD_' not in os.environ\n"
    )
    assert lab.finish(lab.spawn([sys.executable, "script.py"])).count("script begins") == 1
    assert_same_results(lab.plate / "out", lab.plate / "expected")


@pytest.mark.parametrize(
    ("module", "unneeded"),
    [
        ("cli.main", {"dask", "numba", "numpy", "pandas", "rich"}),
        ("api.run", {"bcs_dask.reconstruct.sample", "scipy.optimize", "distributed", "Bio.SeqIO"}),
        ("batch.preload", {"xarray", "dask.array", "bcs_dask.report"}),
    ],
)
def test_help_client_and_workers_load_only_what_they_need(module, unneeded):
    code = f"import sys, bcs_dask.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not unneeded & set(loaded)


def test_only_added_and_changed_traces_are_solved(run, lab, solved):
    shutil.copy("traces/s2.ab1", "traces/s1.ab1")
    shutil.copy("traces/s3.ab1", "traces/added.ab1")
    (lab.plate / "traces/s6.ab1").unlink()
    results = run(lab.plate / "traces", "expected")
    assert sorted(solved) == [["added.ab1"], ["s1.ab1"]]
    assert results["sample"].values.tolist() == ["added", *SAMPLES[:5]]
    (changed,), (original,) = (read_outcome(results, name).members for name in ("s1", "s2"))
    assert changed.sequence == original.sequence
    assert len(list(lab.plate.glob("expected/results.zarr/traces/c.*"))) == 6


@pytest.mark.parametrize("worker_io", [True, False])
def test_a_task_carries_no_dictionary_and_its_trace_only_if_it_must(
    run, lab, monkeypatch, worker_io
):
    monkeypatch.setenv("BCS_WORKER_IO", str(worker_io))
    seen, settle = [], dispatch._Stage._settle
    monkeypatch.setattr(dispatch, "pickle", Mock(dumps=lambda o: seen.append(o) or pickle.dumps(o)))
    monkeypatch.setattr(dispatch._Stage, "_settle", lambda *a: seen.append(a[2]) or settle(*a))
    results = run("traces/s2.ab1")
    order, delivery = seen
    trace = 0 if worker_io else (lab.plate / "traces/s2.ab1").stat().st_size
    assert 0 < len(pickle.dumps(order)) - trace < 3000
    assert bool(delivery.results[0].chunks) != worker_io
    assert np.isfinite(read_outcome(results, "s2").reads[0].fitted).all()


def test_a_finished_batch_needs_no_cluster(run, lab):
    shutil.copytree("expected", "out")
    run(scheduler="tcp://127.0.0.1:1")
    assert_same_results("out", "expected")


@pytest.mark.parametrize("change", ["method", "reference", "algorithm"])
def test_changed_settings_never_meet_old_results(run, lab, solved, monkeypatch, change):
    options = {"method": "paper"} if change == "method" else {}
    if change == "reference":
        fasta = lab.plate / "reference.fasta"
        fasta.write_text(fasta.read_text().replace("subtilis", "renamed"))
    if change == "algorithm":
        monkeypatch.setattr(survey, "ALGORITHM_VERSION", "mended")
    again, fresh = (run("traces/s2.ab1", out, **options) for out in ("expected", "fresh"))
    assert solved == [["s2.ab1"]] * 2
    pd.testing.assert_frame_equal(abundance_table(again), abundance_table(fresh))
    assert again.attrs == fresh.attrs


def test_a_sheet_joins_reads_marks_blanks_and_survives_bad_rows(run, lab, solved):
    (lab.plate / "traces/broken.ab1").write_bytes(b"ABIF")
    (lab.plate / "sheet.csv").write_text(
        "file,sample,primer,control,site\n"
        "traces/s1.ab1,both,,,pond\n"
        "forward/s1.ab1,both,27F,,pond\n"
        "s2.ab1,water,,yes,\n"
        "s4.ab1,one left,,,\n"
        "broken.ab1,one left,,,\n"
        "absent.ab1,lost,,,\n"
    )
    results = run(["traces", "forward"], samples="sheet.csv")
    assert ["traces/s1.ab1", "forward/s1.ab1"] in solved
    table = samples_table(results).set_index("sample")
    assert table["status"].drop("water").tolist() == ["warning", "warning", "failed"]
    assert table.loc["both", ["primer", "site"]].tolist() == ["1492R|27F", "pond"]
    assert "broken.ab1" in table.loc["one left", "message"]
    assert "absent.ab1" in table.loc["lost", "message"]
    flags = {member.species: member.flags for member in read_outcome(results, "both").members}
    assert flags == {"Escherichia coli": (), "Bacillus subtilis": ("in blank",)}


@pytest.mark.parametrize("primer", ["1492R", None])
def test_a_read_of_five_ns_is_called_a_failed_reaction(run, data, primer):
    results = run(data / "formats" / "biopython-empty.ab1", primer=primer)
    assert results["call"].item() == "poor signal"
    assert "reaction" in results["message"].item()


def test_a_file_that_changes_during_the_run_is_not_filed_under_its_old_content(run, lab):
    def swap(stage, done, total):
        if stage == "Solving samples" and done == 0:
            shutil.copy("traces/s4.ab1", "traces/s2.ab1")

    with pytest.raises(bcs_dask.BcsError, match="s2.ab1 is still being copied"):
        run("traces/s2.ab1", progress=swap)
    assert run("traces/s2.ab1")["species"].item() == "Micrococcus luteus"


def test_primers_are_detected_and_a_dry_run_writes_them_to_a_sheet(bcs, lab, solved):
    (lab.plate / "empty.ab1").touch()
    files = ["traces/s1.ab1", "forward/s1.ab1", "empty.ab1"]
    shown = bcs(*files, "--dry-run").stdout.splitlines()
    assert [line.split(maxsplit=2) for line in shown[1:4]] == [
        ["traces/s1.ab1", "traces/s1", "1492R (detected)"],
        ["forward/s1.ab1", "forward/s1", "27F (detected)"],
        [
            "empty.ab1",
            "empty",
            "empty.ab1: the file is empty. Copy it again, or ask the facility for it.",
        ],
    ]
    assert not solved
    sheet = lab.plate / "out" / "sheet.tsv"
    edited = sheet.read_text().replace("\ttraces/s1\t", "\tmine\t")
    sheet.write_text(edited)
    assert "sheet-2.tsv" in bcs(*files, "--dry-run", "--primer", "27F").stdout
    assert sheet.read_text() == edited

    for flags, name in [((), "traces/s1"), (("--samples", str(sheet)), "mine")]:
        assert bcs(*files, *flags).exit_code == 0
        table = samples_table(bcs_dask.open_results("out"))
        assert table["primer"].tolist() == ["1492R", "27F", ""]
        assert table["call"].tolist() == ["mixed", "mixed", "unreadable"]
        assert table["sample"][0] == name


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("traces/s2.ab1 empty.ab1", 0, "Bacillus subtilis"),
        ("traces/s2.ab1 empty.ab1 --strict", 1, "the file is empty"),
        ("empty.ab1", 1, "the file is empty"),
        ("absent", 2, "absent"),
        ("traces --primer 1493R", 2, "not known"),
        ("traces --reference absent.fasta", 2, "absent.fasta"),
        ("traces --workers 1 --scheduler tcp://127.0.0.1:1", 2, "not both"),
        ("traces --out empty.ab1", 2, "is a file"),
    ],
)
def test_exit_statuses(bcs, lab, arguments, status, words):
    (lab.plate / "empty.ab1").touch()
    result = bcs("--primer", "1492R", *arguments.split())
    assert result.exit_code == status
    assert words in result.output


def test_a_clean_blank_is_a_success_but_no_result(bcs, lab):
    noise = np.random.default_rng(0).gamma(2, 4, (4, 9000))
    for name in ("water", "lost"):
        (lab.plate / f"{name}.ab1").write_bytes(encode_abif(noise))

    def status(other, *flags):
        (lab.plate / "sheet.csv").write_text(f"file,sample,control\nwater,w,yes\n{other},x,\n")
        files = ["water.ab1", "lost.ab1", "traces"]
        return bcs(*files, "--samples", "sheet.csv", "--primer", "1492R", *flags).exit_code

    assert status("s2", "--strict") == 0
    table = pd.read_csv("out/samples.tsv", sep="\t")
    assert table[["call", "status"]].values.tolist() == [["blank", "ok"], ["pure", "ok"]]
    assert status("lost") == 1


def test_pairs_are_solved_together_each_with_the_stated_primer_that_fits(bcs, lab, solved):
    shutil.copy("forward/s1.ab1", "soil_F.ab1")
    shutil.copy("traces/s1.ab1", "soil_R.ab1")
    arguments = ["soil_F.ab1", "soil_R.ab1", "--primer", "1492R", "--primer", "27F"]
    assert "add --pair" in bcs(*arguments, "--dry-run").stdout
    for _ in range(2):
        assert "Paired as soil: soil_F.ab1 + soil_R.ab1" in bcs(*arguments, "--pair").output
    assert solved == [["soil_F.ab1", "soil_R.ab1"]]
    assert bcs_dask.open_results("out")["primer"].item() == "27F|1492R"


def test_neither_resuming_nor_pooling_solves_or_searches_again(bcs, lab, solved, monkeypatch):
    assert bcs("traces").exit_code == 0
    assert len(solved) == len(SAMPLES)
    monkeypatch.setattr(task, "identify", None)
    shutil.copytree("traces", "moved")
    for flags, pooled in [(["traces", "--no-pool"], False), (["moved"], True)]:
        assert bcs(*flags, "--strict").exit_code == 0
        assert bcs_dask.open_results("out").attrs["settings"]["pool"] is pooled
    assert len(solved) == len(SAMPLES)
    assert not (lab.plate / "out" / "earlier").exists()


def test_one_trace_needs_no_cluster_and_no_compiler(lab):
    code = (
        "import atexit, sys; from bcs_dask.cli.main import main\n"
        "atexit.register(lambda: print('Loaded:', *sys.modules)); main()"
    )
    _, _, _, *arguments = lab.command(traces="traces/s1.ab1")
    output = lab.finish(lab.spawn([sys.executable, "-c", code, *arguments]))
    slow = {"distributed", "dask.array", "matplotlib"}
    assert not slow & set(output.split("Loaded:")[1].split())
    shutil.rmtree(lab.out)  # By now every loop that this trace needs has been compiled.
    output = lab.finish(lab.spawn([sys.executable, "-c", code, *arguments]))
    assert not {"numba.np.arraymath"} & set(output.split("Loaded:")[1].split())
    found, expected = (bcs_dask.open_results(o) for o in (lab.out, lab.plate / "expected"))
    assert found["fraction"].values == pytest.approx(expected["fraction"].values[:2])


def test_a_run_is_cancelled_from_its_progress_callback(run, solved):
    def cancel(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(progress=cancel)
    run()
    assert_same_results("out", "expected")


def test_short_reads_are_solved_alone_or_with_a_samples_traces(run, lab, monkeypatch):
    gene = (lab.plate / "reference.fasta").read_text().split(">")[2].split("\n")[1]
    for mate, read in [("R1", gene[530:780]), ("R2", reverse_complement(gene[560:810]))]:
        records = (f"@{number}\n{read}\n+\n{'I' * len(read)}\n" for number in range(200))
        (lab.plate / f"gut_{mate}.fastq").write_text("".join(records))
    reads = ["gut_R1.fastq", "gut_R2.fastq"]
    (alone,) = abundance_table(run(reads, primer=None)).itertuples()
    assert (alone.sample, alone.species, alone.reads) == ("gut", "Bacillus subtilis", 200)

    monkeypatch.setenv("BCS_WORKER_IO", "false")
    (lab.plate / "sheet.csv").write_text("file,sample,primer\ns2,both,1492R\ngut_R1.fastq,both,\n")
    both = read_outcome(run(["traces", *reads], samples="sheet.csv", primer=None), "both")
    assert [member.species for member in both.members] == ["Bacillus subtilis"]
    assert both.reads and both.short_reads


@pytest.mark.parametrize("name", ["sheet-qiime2", "archive-7z", "archive-tar"])
def test_inputs_made_after_bug_reports(data, tmp_path, monkeypatch, name):
    monkeypatch.chdir(data / "cases")
    (case,) = (case for case in json.loads(Path("cases.json").read_bytes()) if case["name"] == name)
    result = CliRunner().invoke(main, ["run", *case["arguments"], "--out", str(tmp_path)])
    assert result.exit_code == 0 and case["expect"].get("message", "") in result.stdout
    table = samples_table(bcs_dask.open_results(tmp_path))
    assert table["call"].tolist() == ["pure"] * (1 if name == "archive-7z" else 2)
