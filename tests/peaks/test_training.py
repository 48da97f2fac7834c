import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from distributed import Client

from bcs_dask import BcsError, TraceError, UsageError, train
from bcs_dask.api.train import _measure
from bcs_dask.cli.main import main
from bcs_dask.inputs.trace_files import find_traces
from bcs_dask.peaks.draw import draw_trace
from bcs_dask.peaks.learn import learn_model
from bcs_dask.peaks.measure import measure_peaks
from bcs_dask.peaks.model import load_model
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.peaks.validate import held_out_errors, make_folds

DRIFT = 0.0005


def invented_peaks(bases):
    """High two bases after a G, low before a T (which no 6-mer sees), and close after an A."""
    heights = 1 + 0.4 * (np.roll(bases, 2) == 2) - 0.4 * (np.roll(bases, -1) == 3)
    return heights, 1.04 - 0.16 * (np.roll(bases, 1) == 0)


def invented_trace(seed, quality=50):
    bases = np.random.default_rng(seed).integers(0, 4, 700, dtype=np.uint8)
    heights, spacings = invented_peaks(bases)
    scans = np.cumsum(12 * spacings + DRIFT * np.arange(700))
    signal = draw_trace(bases, scans, heights * np.linspace(900, 300, 700), 2.5, 8700)
    return xr.Dataset(
        {
            "signal": (("base", "scan"), signal),
            "call": ("peak", bases),
            "call_scan": ("peak", scans.round().astype(int)),
            "quality": ("peak", np.broadcast_to(quality, 700)),
        }
    )


@pytest.fixture(scope="module")
def invented():
    return [measure_peaks(invented_trace(seed)) for seed in range(20)]


@pytest.fixture
def client():
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None):
        yield


def test_learning_finds_the_rules_that_made_the_traces(invented):
    model = learn_model(invented)
    bases = np.random.default_rng(99).integers(0, 4, 500, dtype=np.uint8)
    positions, heights = predict_peaks(model, bases)
    true_heights, true_spacings = invented_peaks(bases)
    assert np.abs(heights - true_heights)[10:-3].mean() < 0.03
    assert np.abs(np.diff(positions) - true_spacings[1:])[10:].max() < 0.02
    assert model.drift == pytest.approx(DRIFT, rel=0.25)
    # With its drift, the paper's table gives 12 scans a base in the middle of a read.
    assert 12 * model.sixmers[:, 1].mean() + 365 * model.drift == pytest.approx(12, abs=0.03)


def test_each_wider_context_errs_less(invented):
    none, sixmer, wide = held_out_errors(invented, [0, 1])[..., 0].std(axis=1)
    assert none > 1.2 * sixmer > 3 * wide


def test_a_doubtful_call_spoils_exactly_the_contexts_that_hold_it():
    quality = np.full(700, 50)
    quality[300] = 5
    whole, spoilt = (measure_peaks(invented_trace(0, each)) for each in (50, quality))
    first = 30 + 9  # the first peak with a settled context
    kept = np.delete(whole.contexts, np.arange(300 - 2, 300 + 10) - first, axis=0)
    np.testing.assert_array_equal(spoilt.contexts, kept)


def test_traces_without_good_calls_are_refused():
    with pytest.raises(TraceError, match="only 0 of its peaks"):
        measure_peaks(invented_trace(0, quality=5))
    with pytest.raises(TraceError, match="base calls"):
        measure_peaks(invented_trace(0)[["signal"]])


@pytest.mark.parametrize(
    ("sources", "count"), [("aab", 2), ("aa", 2), ("a" * 12, 5), ("abcdefghijklmnopqrstuvwxyz", 20)]
)
def test_every_trace_is_left_out_once(sources, count):
    folds = make_folds(list(sources))
    assert len(folds) == count
    assert sorted(sum(folds.values(), [])) == list(range(len(sources)))


def test_the_shipped_model_is_what_the_training_traces_give(data):
    measured = map(_measure, find_traces([data / "training"])[0])
    traces = [peaks for peaks in measured if not isinstance(peaks, str)]
    learnt, shipped = learn_model(traces), load_model()
    np.testing.assert_allclose(learnt.sixmers, shipped.sixmers, atol=1e-4)
    np.testing.assert_allclose(learnt.terms, shipped.terms, atol=1e-3)
    assert learnt.drift == pytest.approx(shipped.drift)


def test_the_command_writes_a_model_its_errors_and_a_figure(data, tmp_path, client):
    for source in ("ab12phylo", "chromatograms"):
        shutil.copytree(data / "training" / source, tmp_path / "traces" / source)
    (tmp_path / "traces" / "broken.ab1").write_bytes(b"ABIF")
    out = tmp_path / "new" / "lab.npz"
    result = CliRunner().invoke(main, ["train", str(tmp_path / "traces"), "--out", str(out)])
    assert result.exit_code == 0, result.output
    assert "broken.ab1" in result.stderr and "of 15 traces" in result.stdout
    assert load_model(out).digest != load_model().digest
    table = pd.read_csv(f"{out}.tsv", sep="\t", index_col="left_out")
    assert table["traces"].to_dict() == {"ab12phylo": 8, "chromatograms": 7, "(all)": 15}
    assert (table["height_wide_context"] < table["height_no_context"]).all()
    assert out.with_name("lab.npz.png").read_bytes().startswith(b"\x89PNG")


def test_wrong_calls_write_nothing(data, tmp_path, client):
    blends = [shutil.copy(path, tmp_path) for path in sorted(data.glob("blends/27F/*.ab1"))[:2]]
    with pytest.raises(BcsError, match="0 of 2 traces"):
        train(blends, tmp_path / "model.npz")
    with pytest.raises(UsageError, match="is a folder"):
        train(blends, tmp_path)
    with pytest.raises(UsageError, match="one of the traces"):
        train(blends, blends[0])
    assert len(list(tmp_path.iterdir())) == 2
