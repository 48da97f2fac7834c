"""A file of the store that a power failure, a bad disk or a broken copy has spoilt."""

import re
import shutil
from pathlib import Path

import pytest

import bcs_dask
from bcs_dask.results.reading import abundance_table, read_outcome
from tests.batch.processes import assert_same_results

DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "deleted": Path.unlink,
}


@pytest.mark.parametrize("how", DAMAGE)
@pytest.mark.parametrize("name", ["traces/c.1.0.0.0", "fraction/c/0", "zarr.json"])
def test_a_damaged_file_is_named_and_the_same_command_mends_it(run, solved, name, how):
    shutil.copytree("expected", "out")
    DAMAGE[how](Path("out/results.zarr", name))
    with pytest.raises(bcs_dask.BcsError, match=f"{re.escape(name)} is damaged.*run the command"):
        bcs_dask.write_report("out")
    run()
    assert solved == [["s2.ab1"]] * name.startswith("traces")
    found, wanted = (read_outcome(bcs_dask.open_results(f), "s2") for f in ("out", "expected"))
    assert found.reads[0].fitted == pytest.approx(wanted.reads[0].fitted, abs=1e-3)
    assert Path("out/abundance.tsv").read_text() == Path("expected/abundance.tsv").read_text()
    if not solved:
        assert_same_results("out", "expected")


def test_a_sample_whose_trace_is_lost_for_good_keeps_its_members(run):
    shutil.copytree("expected", "out")
    Path("out/results.zarr/traces/c.1.0.0.0").write_bytes(b"")
    with pytest.raises(bcs_dask.BcsError, match="out/results.zarr/traces/c.1.0.0.0 is damaged"):
        bcs_dask.merge(["out"], "study")
    results = run("traces/s4.ab1", add=True)
    assert "trace was lost" in results.sel(sample="s2")["message"].item()
    assert abundance_table(results.sel(sample="s2"))["species"].tolist() == ["Bacillus subtilis"]


def test_tables_whose_journal_is_lost_are_set_aside_all_the_same(run):
    shutil.copytree("expected", "out")
    for page in Path("out/results.zarr/journal").glob("*.jsonl"):
        page.write_bytes(b"")
    run("traces/s4.ab1")
    kept, wanted = (
        abundance_table(bcs_dask.open_results(f)) for f in ("out/earlier/1", "expected")
    )
    assert kept.equals(wanted)
