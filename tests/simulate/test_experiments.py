import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from distributed import Client

from bcs_dask import UsageError, run_experiment
from bcs_dask.cli.main import main
from bcs_dask.embedded import EMBEDDED
from bcs_dask.reference.fasta import read_references
from bcs_dask.simulate.experiments import EXPERIMENTS
from bcs_dask.simulate.experiments_trial import METHODS, Point, draw_mixtures, score_fractions

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def client():
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None):
        yield


def write_reference(path, records):
    path.write_text("".join(f">{record.title}\n{record.sequence}\n" for record in records))
    return path


@pytest.fixture(scope="module")
def records():
    return read_references([EMBEDDED])[::200]


@pytest.fixture(scope="module")
def reference(records, tmp_path_factory):
    return write_reference(tmp_path_factory.mktemp("reference") / "few.fasta", records)


@pytest.fixture
def simulate(reference, tmp_path):
    """Runs an experiment, checks its three files, and gives its dataset and table."""

    def simulate(experiment, **options):
        ds = run_experiment(experiment, tmp_path, reference=reference, quick=True, **options)
        xr.testing.assert_equal(xr.open_zarr(tmp_path / f"{experiment}.zarr"), ds)
        assert (tmp_path / f"{experiment}.png").read_bytes().startswith(b"\x89PNG")
        return ds, pd.read_csv(tmp_path / f"{experiment}.tsv", sep="\t")

    return simulate


def test_scores_of_a_worked_example():
    truth, found = np.array([[0.5, 0.4, 0.1, 0.0]]), np.array([[0.5, 0.0, 0.2, 0.3]])
    rmse, recall, precision = score_fractions(truth, found, np.array([0.05, 0.25, 0.9]))
    np.testing.assert_allclose(rmse, [np.sqrt(0.16 + 0.01 + 0.09)])
    np.testing.assert_allclose(recall, [[2 / 3, 1 / 2, np.nan]])
    np.testing.assert_allclose(precision, [[2 / 3, 1 / 2, np.nan]])


def test_the_example_is_solved_and_follows_its_seed(simulate, records):
    ds, table = simulate("example")
    members = table[table["true"] > 0]
    assert len(members) == 10 and set(members["species"]) <= {record.species for record in records}
    np.testing.assert_allclose(table["nonnegative"], table["true"], atol=1e-3)
    np.testing.assert_allclose(ds["pssm"].sum("base").median(), 1)
    xr.testing.assert_identical(simulate("example")[0], ds)
    assert set(simulate("example", seed=1)[1]["species"]) != set(table["species"])


def test_coherence_of_random_sequences_is_binomial(simulate):
    ds, table = simulate("coherence")
    weighted = ds["coherence"].weighted(ds["pairs"].sel(sequences="random sequences"))
    assert float(weighted.mean()) == pytest.approx(0.25, abs=0.002)
    assert float(weighted.std()) == pytest.approx(np.sqrt(0.25 * 0.75 / 500), rel=0.05)
    largest = table.set_index("sequences")["largest"]
    assert largest["random sequences"] < 0.4 < 0.8 < largest["reference"] < 1
    assert set(table["pairs"]) == {100_000}


def test_longer_reads_give_smaller_errors(simulate):
    rmse = simulate("length")[1].set_index(["method", "length"])["rmse"]
    assert rmse["gpsr", 100] < rmse["gpsr", 50]


def test_species_come_in_both_distributions(simulate):
    _, table = simulate("species")
    assert set(table["distribution"]) == {"uniform", "power law"}
    assert table.loc[table["method"] == "nonnegative", "rmse"].max() < 1e-3


def test_mixtures_follow_their_law_and_carry_a_quarter_of_sigma():
    point = Point("gpsr", species=3, sigma=0.15, distribution="power law")
    truth, targets = draw_mixtures(np.eye(2000), point, runs=5, seed=0)
    np.testing.assert_allclose(np.sort(truth)[:, -4:], [np.array([0, 2, 3, 6]) / 11] * 5)
    assert np.std(targets - truth) == pytest.approx(0.15 / 4, rel=0.03)


def test_noise_raises_the_error_of_every_method(simulate):
    rmse = simulate("noise")[1].pivot(index="method", columns="sigma", values="rmse")
    assert set(rmse.index) == set(METHODS) and (rmse[0.0] < rmse[0.05]).all()


def test_precision_rises_with_the_threshold(simulate):
    ds, table = simulate("recall")
    assert set(table["method"]) == set(METHODS) and set(table["threshold"]) == {0.006}
    assert ds["precision"].dims == ("point", "run", "threshold")
    precision = ds["precision"].mean(["point", "run"])
    assert precision.sel(threshold=0.0005) < precision.sel(threshold=0.006)


def test_the_command_names_its_experiments_and_its_files(reference, tmp_path):
    assert all(name in CliRunner().invoke(main, ["simulate", "-h"]).output for name in EXPERIMENTS)
    options = ["--quick", "--reference", str(reference), "--out", str(tmp_path)]
    assert "coherence.png" in CliRunner().invoke(main, ["simulate", "coherence", *options]).stdout
    wrong = CliRunner().invoke(main, ["simulate", "nonsense", *options])
    assert wrong.exit_code == 2 and "example, coherence" in wrong.stderr


def test_a_reference_with_too_few_species_is_refused(records, tmp_path):
    tiny = write_reference(tmp_path / "tiny.fasta", records[:8])
    with pytest.raises(UsageError, match="at least 10 species"):
        run_experiment("example", tmp_path, reference=tiny)
