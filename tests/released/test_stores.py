"""What users stored with a release opens whole. ``record.py`` wrote the archive."""

import shutil
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bcs_dask
from bcs_dask.dictionary.store import open_dictionary
from bcs_dask.peaks.model import load_model
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.report.tables import named_variants
from bcs_dask.results.reading import abundance_table, read_outcome, samples_table
from bcs_dask.settings import load_settings
from bcs_dask.web.server import serving
from tests.batch.processes import wait_until
from tests.web.conftest import Caller

FORMATS = ("biom", "qiime2", "phyloseq", "krona", "cami", "xlsx")


since_the_second = pytest.mark.parametrize("release", ["0.2.0"], indirect=True)


@pytest.fixture(autouse=True, params=["0.1.0", "0.2.0"])
def release(request, tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name(f"{request.param}.zip"), tmp_path)
    monkeypatch.chdir(tmp_path)


def stored_table(name, folder="finished"):
    return pd.read_csv(f"{folder}/{name}", sep="\t", keep_default_na=False, dtype=str)


def assert_holds_its_tables(folder):
    results = bcs_dask.open_results(folder).load()
    tables = {"abundance.tsv": abundance_table, "samples.tsv": samples_table}
    if Path(folder, "variants.tsv").exists():
        tables["variants.tsv"] = named_variants
    for name, table in tables.items():
        now, then = table(results), stored_table(name, folder)
        for column in then:
            if now[column].dtype == float:
                expected = pd.to_numeric(then[column])
                assert np.allclose(now[column], expected, atol=1e-3, equal_nan=True), column
            elif now[column].dtype != bool:
                assert now[column].tolist() == then[column].tolist(), column
    return results


def test_results_hold_what_their_tables_said():
    results = assert_holds_its_tables("finished")
    for sample in results["read_sample"].values:
        outcome = read_outcome(results, sample)
        (read,) = outcome.reads
        assert len(read.shares) == len(outcome.members)
        assert np.corrcoef(read.measured.ravel(), read.shares.sum(axis=0).ravel())[0, 1] > 0.9


@since_the_second
@pytest.mark.parametrize("folder", ["short-reads", "study"])
def test_short_reads_and_studies_hold_what_their_tables_said(folder):
    results = assert_holds_its_tables(folder)
    assert np.nansum(results["reads"]) > 0
    sequences = Path(folder, "variants.fasta").read_text().replace("\n", "")
    assert all(sequence in sequences for sequence in results["sequence"].values)


@since_the_second
def test_a_run_of_the_page_opens_with_its_corrections():
    (folder,) = Path("served").glob("* pond")
    assert_holds_its_tables(folder)
    with serving(Path("served"), 0, {}) as address:
        caller, run = Caller(address), f"/runs/{quote(folder.name)}"
        assert [each["status"] for each in caller.call("GET", "/runs")["runs"]] == ["finished"]
        assert caller.call("GET", run)["rows"][0]["edits"]["group"] == "north"
        assert "renamed" in caller.ask("GET", f"{run}/files/view")[1]

        before = caller.call("GET", run)["rows"]
        caller.call("POST", f"{run}/scan")  # which makes the table anew, in today's format
        wait_until(lambda: not caller.call("GET", run)["task"])
        state = caller.call("GET", run)
        assert [row["edits"] for row in state["rows"]] == [row["edits"] for row in before]
        assert (state["solved"], state["message"], state["format_version"]) == (True, "", 2)


def test_results_give_a_report():
    page = Path(bcs_dask.write_report("finished")).read_text(encoding="utf-8")
    assert all(species in page for species in stored_table("abundance.tsv")["species"])


@pytest.mark.parametrize("format", FORMATS)
def test_results_export(format):
    written = bcs_dask.export("finished", f"exported.{format}", format=format)
    assert written
    assert all(Path(path).stat().st_size for path in written)


def test_results_score_and_compose():
    results = bcs_dask.open_results("finished")
    assert bcs_dask.score(results, "truth.tsv").loc["all", "genus_recall"] == 1
    shares = bcs_dask.composition(results, rank="genus").sum(axis=1)
    assert np.allclose(shares.drop("broken", errors="ignore"), 1)


@pytest.mark.slow
def test_a_half_finished_run_opens_and_goes_on_with_its_settings_and_dictionary():
    half = bcs_dask.open_results("half-finished").load()
    assert half.attrs["pending"] + half.sizes["sample"] == len(stored_table("samples.tsv"))
    assert half.attrs["pending"]
    results = bcs_dask.run("plate/traces", "half-finished", config="settings.toml")
    now, then = abundance_table(results), stored_table("abundance.tsv")
    now = now[now["fraction"] >= 0.04]
    assert now[["sample", "species"]].values.tolist() == then[["sample", "species"]].values.tolist()
    assert np.allclose(now["fraction"], then["fraction"].astype(float), atol=0.02)


def test_the_dictionary_opens_whole():
    stored, dictionary = xr.open_zarr("dictionary.zarr"), open_dictionary("dictionary.zarr")
    assert list(dictionary.records.species) == stored["species"].values.tolist()
    for name in ("bases", "positions", "heights", "cluster", "clade", "column_of_record"):
        assert np.array_equal(getattr(dictionary, name), stored[name])
    assert np.array_equal(dictionary.paper_pssm(), stored["pssm"])


def test_the_model_predicts_the_rule_that_it_was_taught():
    bases = np.random.default_rng(99).integers(0, 4, 400, dtype=np.uint8)
    heights = predict_peaks(load_model("model.npz"), bases)[1][10:]
    after_g = (np.roll(bases, 2) == 2)[10:]
    assert heights[after_g].mean() / heights[~after_g].mean() == pytest.approx(1.4, abs=0.05)


def test_the_settings_mean_what_they_did():
    settings = load_settings("settings.toml")
    assert (settings.strict, settings.workers, settings.memory_limit) == (True, 1, 4 * 10**9)
    assert (settings.sample_timeout, settings.dictionary) == (600, "dictionary.zarr")


def test_the_experiment_store_opens_whole():
    (store,) = Path("experiment").glob("*.zarr")
    experiment = xr.open_zarr(store).load()
    assert experiment.attrs["format_version"] == 1
    assert np.isfinite(experiment["rmse"]).all()
