import io
import pickle

import numpy as np
import pytest

from bcs_dask.errors import UsageError
from bcs_dask.peaks.draw import draw_trace, paper_pssm
from bcs_dask.peaks.model import encode_model, load_model
from bcs_dask.peaks.predict import predict_peaks


def sequences(shape):
    return np.random.default_rng(0).integers(0, 4, shape, dtype=np.uint8)


def look_up(table, bases, end):
    """A 6-mer's row, averaged over whatever is unknown or off the sequence."""
    rows = np.zeros(1, int)
    for place, at in enumerate(range(end - 5, end + 1)):
        known = 0 <= at < len(bases) and bases[at] < 4
        rows = np.add.outer(rows, np.array([bases[at]] if known else range(4), int) * 4**place)
    return table[rows.ravel()].mean(axis=0, dtype=float)


def rewritten(path, **changes):
    with np.load(io.BytesIO(encode_model(load_model()))) as stored:
        np.savez(path, **(dict(stored) | changes))
    return path


def test_predictions_equal_plain_numpy():
    model, bases = load_model(), sequences(80)
    bases[[30, 78, 79]] = 4
    windows = list(zip(model.terms, model.window_ends, strict=True))
    heights, spacings = np.transpose(
        [sum(look_up(table, bases, peak + end) for table, end in windows) for peak in range(80)]
    )
    found_positions, found_heights = predict_peaks(model, bases)
    np.testing.assert_allclose(found_positions, np.cumsum(spacings) - spacings[0], atol=1e-3)
    np.testing.assert_allclose(found_heights, np.where(bases < 4, heights.clip(0.1), 0), atol=1e-4)


def test_predictions_keep_the_shape_and_average_one():
    positions, heights = predict_peaks(load_model(), sequences((2, 3, 800)))
    assert positions.shape == heights.shape == (2, 3, 800)
    assert np.diff(positions).min() > 0
    assert np.diff(positions).mean() == pytest.approx(1, abs=0.005)
    assert heights.mean() == pytest.approx(1, abs=0.03)
    assert predict_peaks(load_model(), sequences((3, 0)))[0].shape == (3, 0)


def test_the_pssm_follows_the_papers_equations():
    model, bases = load_model(), sequences(300)
    bases[290:] = 4
    heights, spacings = np.transpose([look_up(model.sixmers, bases, peak) for peak in range(300)])
    j = np.arange(1, 301)
    centres = np.cumsum(spacings) + model.drift * j * (j - 1) / 2 / 12
    x = np.arange(300 * 12)[:, None] / 12
    trace = (heights * np.exp(-((x - centres) ** 2) / (2 * 0.4**2))) @ np.eye(5, 4)[bases]
    expected = np.sqrt(trace.reshape(300, 12, 4).mean(axis=1))
    np.testing.assert_allclose(paper_pssm(model, bases[None])[0], expected, atol=2e-3)


def test_a_drawn_trace_equals_plain_numpy():
    bases = np.array([0, 3, 4, 3, 1], np.uint8)
    positions, heights, widths = (
        np.array([-2, 11.5, 20, 24, 52.0]),
        np.arange(1, 6),
        np.arange(2, 7),
    )
    peaks = heights * np.exp(-0.5 * ((np.arange(50)[:, None] - positions) / widths) ** 2)
    found = draw_trace(bases, positions, heights, widths, 50)
    np.testing.assert_allclose(found, (peaks @ np.eye(5, 4)[bases]).T, atol=1e-4)


def test_a_model_keeps_its_digest_in_a_file_and_in_a_pickle(tmp_path):
    model = load_model()
    (tmp_path / "model").write_bytes(encode_model(model))
    assert load_model(tmp_path / "model").digest == model.digest
    assert pickle.loads(pickle.dumps(model)).digest == model.digest
    assert load_model(rewritten(tmp_path / "other.npz", drift=0.0)).digest != model.digest


def test_a_newer_model_asks_for_an_upgrade(tmp_path):
    with pytest.raises(UsageError, match="format 2.*up to 1. Upgrade"):
        load_model(rewritten(tmp_path / "new.npz", format_version=2))


@pytest.mark.parametrize(
    "changes",
    [
        {"terms": np.ones((7, 100, 2))},
        {"window_ends": np.full(7, 10**9)},
        {"drift": np.nan},
        {"sixmers": np.array([{}], object)},
    ],
)
def test_an_unsound_model_is_refused(tmp_path, changes):
    with pytest.raises(UsageError, match="not a peak model"):
        load_model(rewritten(tmp_path / "bad.npz", **changes))


def test_other_files_and_folders_are_refused(tmp_path):
    np.save(tmp_path / "array.npy", np.ones(3))
    array = (tmp_path / "array.npy").read_bytes()
    for content in (b"", b">a\nACGT\n", encode_model(load_model())[:5000], array):
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(UsageError, match="not a peak model"):
            load_model(tmp_path / "file")
    with pytest.raises(UsageError, match="No such file"):
        load_model(tmp_path / "missing")
    with pytest.raises(UsageError, match="Height_Stats.txt"):
        load_model(tmp_path)
    (tmp_path / "Height_Stats.txt").write_text("0 459 0.96 0.03\n")
    with pytest.raises(UsageError, match="4096 rows"):
        load_model(tmp_path)


def test_the_authors_tables_load_and_resemble_ours(data):
    theirs, ours = load_model(data / "paper"), load_model()
    first_row = (data / "paper" / "Positions_Stats.txt").read_text().split()
    assert theirs.sixmers[0, 1] == pytest.approx(float(first_row[4]))
    assert theirs.drift == 0.00036
    # Another chemistry, but only if both order their rows alike.
    assert np.corrcoef(theirs.sixmers[:, 0], ours.sixmers[:, 0])[0, 1] > 0.6
    assert np.diff(predict_peaks(theirs, sequences(5000))[0]).mean() == pytest.approx(1, abs=0.005)
