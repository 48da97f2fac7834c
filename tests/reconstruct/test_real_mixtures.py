"""Mixtures that were made in a tube, through the whole product."""

import shutil

import pytest
from playwright.sync_api import expect

import bcs_dask
from bcs_dask.alignment import align
from bcs_dask.results.reading import abundance_table, read_outcome, samples_table, variants_table
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.read import decode_trace
from bcs_dask.variants.overlap import other_strand
from benchmarks import mixtures
from benchmarks.bench import Bench
from benchmarks.isolates import read_truth, trimmed_calls
from tests.traces.test_channels import ANALYSED, RAW, with_only

CLEANED_WELL = "0508-06_27F"  # A sixth of it is Exiguobacterium, which the cleaning has erased.


def run(files, out, **options):
    results = bcs_dask.run(files, out, workers=1, **options)
    return abundance_table(results), samples_table(results).set_index("sample")


def minor_share(rows):
    return rows.loc[rows["genus"] == "Exiguobacterium", "fraction"].sum()


@pytest.fixture
def well(data):
    return data / "physical" / "wells" / f"{CLEANED_WELL}.ab1"


def test_mixed_wells(data, tmp_path):
    true = mixtures.shares(read_truth(data / "physical/truth-wells.tsv"), "genus")
    rows, samples = run(sorted(data.glob("physical/wells/*27F*")), tmp_path, pool=False)
    found = mixtures.shares(rows, "genus")
    errors = [mixtures.error(true[name], found[name]) for name in samples.index]
    assert sum(errors) / len(errors) <= 0.035
    assert set(samples["call"]) == {"mixed"} and set(samples["channels"]) == {"raw", "analysed"}


@pytest.mark.parametrize(("well", "genus"), [("A05", "Aeromonas"), ("E07", "Chitinimonas")])
def test_both_ends_of_an_isolate_show_the_same_faint_member(data, tmp_path, well, genus):
    shares = []
    for primer in ("27F", "1492R"):
        rows = run(data / f"isolates/{primer}/pond0606-16S-{well}.ab1", tmp_path / primer)[0]
        assert rows["genus"].iloc[1] == genus
        shares.append(rows["fraction"].iloc[1])
    assert shares[0] == pytest.approx(shares[1], abs=0.03)


def test_late_bases_in_upper_case_are_those_of_the_read_from_the_other_end(data, tmp_path):
    wells = [f"pond0606-16S-{well}" for well in ("B03", "C12", "E04", "G06", "H02")]
    rows = run([data / f"isolates/27F/{well}.ab1" for well in wells], tmp_path, pool=False)[0]
    sequences = variants_table(bcs_dask.open_results(tmp_path)).set_index("variant")["sequence"]
    wrong = sure = 0
    for well, variant in rows.groupby("sample")["variant"].first().items():
        late = sequences[variant][800:]
        truth = other_strand(trimmed_calls(data / f"isolates/1492R/{well}.ab1"))
        places = align(late.upper().encode(), truth.encode(), "infix").pairs(b"XID")[0]
        wrong += sum(late[place : place + 1].isupper() for place in places)
        sure += sum(map(str.isupper, late))
    assert sure >= 500 and wrong <= 2


def test_a_cleaned_file_shows_its_minor_member_and_both_signals(well, tmp_path, page):
    rows, samples = run(well, tmp_path)
    assert minor_share(rows) == pytest.approx(0.167, abs=0.04)
    assert samples.loc[CLEANED_WELL, ["status", "channels"]].tolist() == ["ok", "raw"]
    (fit,) = read_outcome(bcs_dask.open_results(tmp_path), CLEANED_WELL).reads
    assert fit.analysed.shape == fit.whole.shape
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_text("The facility's analysed signal").click()
    canvas = page.locator("canvas.analysed")
    expect(canvas).to_be_visible()
    inked = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height / 2).data.some(Boolean)"
    page.wait_for_function(inked, arg=canvas.element_handle())


@pytest.mark.parametrize("way", ["wished", "stripped"])
def test_cleaned_signal_is_a_warning_with_an_honest_limit(well, tmp_path, way):
    copy = tmp_path / well.name
    copy.write_bytes(well.read_bytes() if way == "wished" else with_only(well, ANALYSED))
    sample = run(copy, tmp_path / "out", channels="analysed" if way == "wished" else None)[1].iloc[
        0
    ]
    assert (sample["status"], sample["channels"]) == ("warning", "analysed")
    assert "cleaned" in sample["message"] and sample["detection_limit"] > 0.167


def test_a_file_with_only_raw_channels_is_solved_or_says_why_not(data, well, tmp_path):
    (tmp_path / "well.ab1").write_bytes(with_only(well, RAW))
    (tmp_path / "failed.ab1").write_bytes(with_only(min(data.glob("training/Hawaii2017/*")), RAW))
    rows, samples = run(sorted(tmp_path.glob("*.ab1")), tmp_path / "out")
    assert minor_share(rows) == pytest.approx(0.167, abs=0.05)
    assert samples.loc["well", "channels"] == "raw"
    assert "only raw channels" in samples.loc["failed", "message"]


def test_near_twins_are_told_apart(data, tmp_path):
    (figures,) = mixtures.series(Bench(data, tmp_path))
    assert figures["mean error"] <= 0.025 and figures["worst"] <= 0.08
    assert figures["of absent members"] == 1
    assert figures["intervals that hold"] >= 0.85 and figures["median width"] <= 0.12


def test_pools_of_alleles_need_no_primer(data, tmp_path):
    folder, truth = data / "physical", read_truth(data / "physical/truth-pools.tsv")
    files = sorted(folder.glob("pools/*_1.ab1"))[::2]
    sheet = read_truth(folder / "pools.tsv")
    sheet[sheet["file"].isin(file.name for file in files)].to_csv(
        tmp_path / "sheet.csv", index=False
    )
    options = {"samples": tmp_path / "sheet.csv", "members": folder / "alleles.fasta"}
    rows, samples = run(files, tmp_path / "known", **options)
    kinds = truth.dropna(subset="member").set_index("member")["kind"]
    true = mixtures.shares(truth, "kind")
    found = mixtures.shares(rows.assign(kind=rows["species"].map(kinds)), "kind")
    assert sum(mixtures.error(true[name], found[name]) for name in found) <= 0.14 * len(files)
    assert set(samples["primer"]) == {"none"}
    alone = run(files, tmp_path / "alone", reference=folder / "unedited.fasta")[1]
    is_pure = alone["call"] == "pure"
    assert is_pure.sum() <= 1 and set(alone["status"][is_pure]) <= {"warning"}


def test_the_food_plate_has_no_phantoms_and_loses_no_read(data, tmp_path):
    wells = ["C2_S09_PCA_01", "C1_S06_VRBD_04W", "C3_S09_MRS_05", "C3_S07_PCA_03", "C1_S01_MRS_01"]
    rows, samples = run([data / f"plates/food/{well}.27F.ab1" for well in wells], tmp_path)
    of = {name.removesuffix(".27F"): own for name, own in rows.groupby("sample")}
    assert of["C2_S09_PCA_01"]["differences"].max() <= 5
    assert samples.loc["C1_S06_VRBD_04W.27F", "call"] == "pure"
    assert "copies" in of["C1_S06_VRBD_04W"]["flags"].iloc[0]
    assert of["C3_S09_MRS_05"]["genus"].iloc[0] == "Latilactobacillus"
    assert of["C3_S07_PCA_03"]["genus"].iloc[0] == "Leuconostoc"
    assert list(of["C1_S01_MRS_01"]["genus"][:2]) == ["Brevibacterium", "Klebsiella"]
    assert of["C1_S01_MRS_01"]["bases"].iloc[0] > 900


def test_a_files_name_settles_its_primer(data, tmp_path):
    assert set(run(data / "plates/yeasts", tmp_path)[1]["primer"]) == {"ITS4"}


def test_a_detected_primer_gives_way_to_a_better_but_a_stated_one_does_not(
    data, tmp_path, monkeypatch
):
    file = shutil.copy(data / "isolates/1492R/skin-020.ab1", tmp_path)
    monkeypatch.setattr("bcs_dask.batch.survey.vote", lambda found, _: dict.fromkeys(found, "27F"))
    rows, samples = run(file, tmp_path / "detected")
    assert (rows["genus"][0], *samples.iloc[0][["primer", "status"]]) == ("Bacillus", "1492R", "ok")
    stated = run(file, tmp_path / "stated", primer="27F")[1].iloc[0]
    assert stated["status"] != "ok" and "--primer 1492R" in stated["message"]


def test_a_shifted_copy_that_does_not_join_is_not_sought_again(data, solve, caplog):
    path = data / "isolates/27F/pond0606-16S-A10.ab1"
    chosen = choose_channels(decode_trace(path.read_bytes(), path.name), "raw")
    with caplog.at_level("DEBUG", logger="bcs_dask.reconstruct.search.state"):
        assert solve((chosen.signal, "27F")).call == "pure"
    assert 1 <= caplog.text.count("A copy with an indel") <= 2
