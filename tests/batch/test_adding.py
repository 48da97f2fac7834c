"""``--add`` and ``bcs merge`` know a sample that they have met before."""

import shutil
from pathlib import Path

import pytest

import bcs_dask
from bcs_dask.results.reading import read_outcome, samples_table
from tests.batch.plate import SAMPLES

SHEET = (
    "file,sample,primer,control,members,group\n"
    "traces/s1.ab1,pond,1492R,,,north\n"
    "forward/s1.ab1,pond,27F,,,north\n"
    "s2.ab1,water,,yes,,\n"
    "s4.ab1,s3,,,Micrococcus luteus|Bacillus subtilis,south\n"
)


def described(results):
    table = samples_table(results).set_index("sample")
    return {name: (row.control, row.group, row.primer) for name, row in table.iterrows()}


def main_species(results, sample):
    return read_outcome(results, sample).members[0].species


@pytest.fixture
def by_sheet(run, solved):
    Path("sheet.csv").write_text(SHEET)
    before = described(run(["traces", "forward"], samples="sheet.csv"))
    solved.clear()
    return before


@pytest.mark.parametrize("given", ["the same", "copies", "one of a pair"])
def test_what_the_earlier_sheet_said_is_kept_without_it(run, by_sheet, solved, given):
    folders = {"the same": ["traces", "forward"], "one of a pair": ["traces"]}.get(given)
    folders = folders or [shutil.copytree(name, f"copy/{name}") for name in ("traces", "forward")]
    for _ in range(2):
        after = described(run(folders, add=True))
        assert {name: after[name] for name in by_sheet} == by_sheet
        assert after.keys() - by_sheet.keys() == {"traces/s3", "s5", "s6"}
    assert sorted(solved) == [["s3.ab1"], ["s5.ab1"], ["s6.ab1"]]
    assert not Path("out/earlier").exists()


def test_a_pair_stays_whole_when_one_of_its_files_has_gone(run, by_sheet, solved):
    shutil.rmtree("forward")
    assert described(run("traces/s1.ab1", add=True)) == by_sheet
    assert not solved


def test_a_new_sheet_overrides_the_earlier_one(run, by_sheet):
    Path("new.csv").write_text("file,sample,group\ns2.ab1,soil,east\ngone.ab1,pond,north\n")
    after = described(run(samples="new.csv", add=True))
    assert after == {"pond": by_sheet["pond"], "s3": by_sheet["s3"], "soil": (0, "east", "1492R")}


def test_a_mended_file_takes_the_place_and_the_name_of_its_earlier_self(run, by_sheet):
    shutil.copy("traces/s4.ab1", "traces/s2.ab1")
    results = run("traces/s2.ab1", add=True)
    assert described(results) == by_sheet
    assert main_species(results, "water") == "Micrococcus luteus"
    assert main_species(bcs_dask.open_results("out/earlier/1"), "water") == "Bacillus subtilis"


def test_the_next_plate_in_the_place_of_the_last_is_added(run):
    Path("inbox").mkdir()
    for plate in (["s2", "s4"], ["s3", "s6"], ["s3", "s6"]):
        for well, sample in zip("AB", plate, strict=True):
            shutil.copy(f"traces/{sample}.ab1", f"inbox/{well}.ab1")
        results = run("inbox", add=True)
    assert results["sample"].values.tolist() == ["A", "B", "inbox/A", "inbox/B"]


@pytest.mark.parametrize("how", ["pair", "sheet"])
def test_a_mate_that_comes_later_and_alone_joins_its_sample(run, how):
    shutil.copy("forward/s1.ab1", "x_27F.ab1")
    shutil.copy("traces/s1.ab1", "x_1492R.ab1")
    Path("sheet.csv").write_text("file,sample\nx_27F.ab1,x\nx_1492R.ab1,x\n")
    options = {"pair": True} if how == "pair" else {"samples": "sheet.csv"}
    for file in ("x_27F.ab1", "x_1492R.ab1"):
        results = run(file, add=True, primer=["27F", "1492R"], **options)
    assert results["read_sample"].values.tolist() == ["x", "x"]
    assert results.sizes["sample"] == 1
    assert not Path("out/earlier").exists()


@pytest.mark.parametrize("folders", [["study", "april"], ["april", "study"], ["study", "wider"]])
def test_a_run_that_a_study_has_already_counts_once(run, folders, caplog):
    shutil.copy("traces/s4.ab1", "s1.ab1")
    Path("empty.ab1").touch()
    run(["s1.ab1", "empty.ab1"], "april")
    bcs_dask.merge(["expected", "april"], "study")
    bcs_dask.merge(["study"], "wider")
    table = samples_table(bcs_dask.merge(folders, "again"))
    assert table["run"].value_counts().to_dict() == {"expected": len(SAMPLES), "april": 2}
    assert "Each counts once" in caplog.text


def test_two_runs_of_the_same_files_stay_side_by_side(run):
    shutil.copytree("expected", "twin")
    assert bcs_dask.merge(["expected", "twin"], "study").sizes["sample"] == 2 * len(SAMPLES)
