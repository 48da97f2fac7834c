"""The result store, with made-up outcomes."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
import zarr

from bcs_dask import BcsError, UsageError
from bcs_dask.outcome import IN_BLANK, Outcome
from bcs_dask.results import slots, writing, zarr_files
from bcs_dask.results.journal import pack
from bcs_dask.results.reading import abundance_table, open_results, read_outcome, samples_table
from bcs_dask.sample_info import SampleInfo
from tests.batch.processes import finished_count
from tests.results.stores import ATTRS, member, outcome, write_results


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("chunk", [slots.CHUNKS["traces"], (1, 3, 4, 64)])
def test_outcomes_come_back_whatever_their_size_and_the_chunks(tmp_path, monkeypatch, chunk):
    monkeypatch.setitem(slots.CHUNKS, "traces", chunk)
    tied = member("Å\tb", alternatives=("x y", "z"), flags=("tied",))
    outcomes = {
        "../=1+1\n": replace(outcome(tied), notes=("One.", "Two.")),
        "many": outcome(*(member(f"s{n}", 1 / 12) for n in range(12)), steps=300),
        "failed": Outcome(
            "unreadable", notes=("Empty.",), explained=0, gap=0, detection_limit=1, sequence="ACGT"
        ),
    }
    results = write_results(tmp_path, outcomes)
    assert list(results["sample"].values) == list(outcomes)
    for name, written in outcomes.items():
        found = read_outcome(results, name)
        assert replace(found, reads=()) == replace(written, reads=())
        for read, original in zip(found.reads, written.reads, strict=True):
            for field, value in vars(original).items():
                if isinstance(value, np.ndarray):
                    np.testing.assert_allclose(getattr(read, field), value, rtol=1e-3, atol=1e-6)
                elif field == "peaks":
                    np.testing.assert_equal(read.peaks, value)
                else:
                    assert getattr(read, field) == value


def test_xarray_opens_the_store_without_a_warning(tmp_path):
    with warnings.catch_warnings(action="error"):
        write_results(tmp_path, {"a": outcome(member("x"))})
        results = xr.open_zarr(tmp_path / "results.zarr").load()
    assert results.attrs["format_version"] == 4
    assert results["species"].values.tolist() == ["x"]


def test_tables_follow_a_selection_and_keep_the_sheets_columns(tmp_path):
    outcomes = {"a": outcome(member("x")), "b": outcome(member("y", 0.6), member("z", 0.4))}
    metadata = {"b": {"status": "ill", "Well": "B02", "dose": "007"}}
    results = write_results(tmp_path, outcomes, metadata=metadata, wells={"a": "A01", "b": "H12"})
    assert abundance_table(results.sel(sample="b"))["species"].tolist() == ["y", "z"]
    table = samples_table(results)[["status", "sheet_status", "well", "dose"]]
    assert table.to_numpy().tolist() == [["ok", "", "A01", ""], ["ok", "ill", "B02", "007"]]


def test_taxa_of_a_blank_are_flagged_in_the_other_samples(tmp_path):
    outcomes = {
        "water": outcome(member("x", alternatives=("twin",)), member("absent", 0.0)),
        "dirty": outcome(member("y", 0.7), member("twin", 0.3)),
        "clean": outcome(member("absent")),
    }
    results = write_results(tmp_path, outcomes, controls={"water"})
    assert results["flags"].values.tolist() == ["", "", "", IN_BLANK, ""]
    assert results["status"].values.tolist() == ["warning", "warning", "ok"]
    assert "twin was also found in a blank (water)" in results["message"].values[1]


def test_results_can_be_read_while_the_batch_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "PREVIEW_INTERVAL", -1)
    samples = [(name, SampleInfo(name)) for name in "ab"]
    with writing.claim(tmp_path) as claimed, claimed.batch(samples, ATTRS):
        with pytest.raises(BcsError, match="not finished"):
            open_results(tmp_path)
        claimed.add([pack("b", outcome(member("x")), [1])])
        partial = open_results(tmp_path)
        assert (partial["sample"].values.tolist(), partial.attrs["pending"]) == (["b"], 1)


def test_a_finished_batch_stays_until_the_next_is_finished(tmp_path):
    before = write_results(tmp_path, {"old": outcome(member("x"))}).load()
    samples = [(name, SampleInfo(name)) for name in ("new", "later")]
    with pytest.raises(KeyboardInterrupt), writing.claim(tmp_path) as s, s.batch(samples, ATTRS):
        s.add([pack("new", outcome(member("y"), steps=60), [next(s.journal.free_slots())])])
        raise KeyboardInterrupt
    xr.testing.assert_identical(open_results(tmp_path).load(), before)

    write_results(tmp_path, {"other": outcome(member("z"))})
    assert finished_count(tmp_path) == 1
    assert len(list(tmp_path.glob("results.zarr/traces/c.*"))) == 1


def test_tables_of_several_chunks_are_set_aside_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(zarr_files, "CHUNK_ROWS", 2)
    outcomes = {name: outcome(member(name)) for name in "abcde"}
    metadata = {name: {column: name + column for column in "xyz"} for name in outcomes}
    before = write_results(tmp_path, outcomes, metadata=metadata).load()
    assert before["metadata"].values[4].tolist() == ["ex", "ey", "ez"]
    assert write_results(tmp_path, {"f": outcome(member("f"))})["species"].values.tolist() == ["f"]
    xr.testing.assert_identical(open_results(tmp_path / "earlier" / "1").load(), before)


def test_the_tables_chunks_are_those_that_zarr_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(zarr_files, "CHUNK_ROWS", 2)
    outcomes = {name: outcome(member(name), member("é" + name)) for name in "abc"}
    write_results(tmp_path, outcomes, metadata={"b": dict.fromkeys("xyz", "µl")})
    ours, theirs = tmp_path / "results.zarr", tmp_path / "again"
    arrays = {n: array for n, array in zarr.open_group(ours).arrays() if n not in slots.CHUNKS}
    assert {"metadata", "control", "fraction"} <= arrays.keys()
    for name, array in arrays.items():
        zarr.from_array(theirs / name, data=array, config={"write_empty_chunks": True})
    files = [path.relative_to(theirs) for path in theirs.rglob("*[0-9]") if path.is_file()]
    assert len(files) > len(arrays)
    assert [f for f in files if (ours / f).read_bytes() != (theirs / f).read_bytes()] == []


def test_a_torn_journal_line_costs_only_its_own_sample(tmp_path):
    write_results(tmp_path, {"a": outcome(member("x")), "b": outcome(member("y"))})
    (page,) = tmp_path.glob("results.zarr/journal/*.jsonl")
    page.write_bytes(page.read_bytes()[:-20])
    assert finished_count(tmp_path) == 1


@pytest.mark.parametrize("name", ["samples.tsv", "results.zarr/zarr.json", "results.zarr/.zgroup"])
def test_anothers_files_are_never_overwritten(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    before = files_in(tmp_path)
    with pytest.raises(UsageError, match="Name another folder"):
        write_results(tmp_path, {})
    assert files_in(tmp_path) == before


def test_other_files_may_share_the_folder(tmp_path):
    (tmp_path / "thesis.draft").write_text("mine")
    write_results(tmp_path, {"a": outcome(member("x"))})
    write_results(tmp_path, {"b": outcome(member("y"))})
    assert (tmp_path / "thesis.draft").read_text() == "mine"


def test_a_newer_format_is_refused_by_readers_and_writers(tmp_path):
    write_results(tmp_path, {})
    root = tmp_path / "results.zarr" / "zarr.json"
    newer = json.loads(root.read_text())
    newer["attributes"]["format_version"] = 5
    root.write_text(json.dumps(newer))
    for use in (open_results, lambda out: write_results(out, {})):
        with pytest.raises(UsageError, match="version 5.*up to 4. Upgrade"):
            use(tmp_path)
