"""A second plate in one folder, ``--add`` and ``bcs merge``."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.results.reading import abundance_table, read_outcome, samples_table
from tests.batch.plate import SAMPLES
from tests.batch.processes import assert_same_results


@pytest.fixture
def second(run):
    """Another plate, whose s1 is the first plate's s4."""
    Path("second").mkdir()
    shutil.copy("traces/s4.ab1", "second/s1.ab1")
    return "second"


def species(results, sample):
    return [member.species for member in read_outcome(results, sample).members]


def test_a_second_plate_sets_the_first_aside_whole(bcs, second):
    shutil.copytree("expected", "out")
    assert "set aside in out/earlier/1" in bcs(second, "--primer", "1492R").stdout
    assert species(bcs_dask.open_results("out"), "s1") == ["Micrococcus luteus"]
    assert "set aside in out/earlier/2" in bcs("traces/s2.ab1", "--primer", "1492R").stdout
    assert "set aside" not in bcs("traces", "--primer", "1492R").stdout

    assert_same_results("out/earlier/1", "expected")
    for name in ("report.html", "variants.fasta"):
        assert Path("out/earlier/1", name).read_bytes() == Path("expected", name).read_bytes()
    assert species(bcs_dask.open_results("out/earlier/2"), "s1") == ["Micrococcus luteus"]


def test_an_unfinished_batch_is_set_aside_too(run, second):
    def interrupt(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(progress=interrupt)
    before = abundance_table(bcs_dask.open_results("out"))
    run(second)
    assert abundance_table(bcs_dask.open_results("out/earlier/1")).equals(before)
    assert Path("out/earlier/1/report.html").exists()


def test_a_folder_of_the_first_release_is_set_aside_or_added_to(run, second):
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / "0.1.0.zip", "release")
    Path("release/finished/report.html").touch()  # too large to be kept with the tests
    for copy in ("replaced", "added"):
        shutil.copytree("release/finished", copy)
    before = bcs_dask.open_results("release/finished")
    run(second, "replaced")
    assert_same_results("replaced/earlier/1", "release/finished")
    results = run(second, "added", add=True)
    *earlier, _ = results["sample"].values.tolist()
    assert earlier == before["sample"].values.tolist()
    assert all(species(results, name) == species(before, name) for name in earlier)


def test_add_keeps_the_earlier_samples_and_joins_none_by_name(run, second, solved):
    shutil.copytree("expected", "out")
    for _ in range(2):
        results = run([second, "traces/s2.ab1"], add=True)
        assert sorted(results["sample"].values) == [*SAMPLES, "second/s1"]
    assert solved == [["s1.ab1"]]
    assert species(results, "s1") == ["Escherichia coli", "Bacillus subtilis"]
    assert species(results, "second/s1") == ["Micrococcus luteus"]
    assert not Path("out/earlier").exists()


def test_merge_keeps_samples_of_one_name_apart_and_matches_their_variants(run, second, solved):
    run(second, "april")
    shutil.rmtree("traces")
    study = bcs_dask.merge(["expected", "april"], "study")
    table = samples_table(study)
    assert table["sample"].tolist() == ["expected/s1", *SAMPLES[1:], "april/s1"]
    assert table["run"].tolist() == ["expected"] * 6 + ["april"]
    assert study.attrs["differences"] == []
    first, again = (read_outcome(study, name) for name in ("s4", "april/s1"))
    assert first.members[0].variant == again.members[0].variant != ""
    np.testing.assert_array_equal(first.reads[0].fitted, again.reads[0].fitted)
    assert solved == [["s1.ab1"]]


def test_merge_says_when_references_or_primers_differ(run):
    Path("other.fasta").write_text(Path("reference.fasta").read_text().replace("luteus", "flavus"))
    run("forward", "april", primer="27F", reference="other.fasta")
    merged = CliRunner().invoke(main, ["merge", "expected", "april", "--out", "study"])
    assert merged.exit_code == 0
    assert merged.output.count("The primers differ: 1492R in expected; 27F in april.") == 1
    assert merged.output.count("The references differ: reference.fasta in expected;") == 1


@pytest.mark.parametrize(
    ("runs", "out", "cause"),
    [(["traces"], "study", "holds no results"), (["expected"], "expected", "one of the runs")],
)
def test_a_wrong_merge_is_refused(run, runs, out, cause):
    with pytest.raises(bcs_dask.UsageError, match=cause):
        bcs_dask.merge(runs, out)


def test_the_files_that_macos_leaves_break_nothing(run, solved):
    shutil.copytree("expected", "out")
    for path in [*Path("out").rglob("*"), *Path("traces").iterdir()]:
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\26\7\0\2\0\0Mac OS X\xff")
    run()
    assert not solved
    assert_same_results("out", "expected")
