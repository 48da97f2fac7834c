"""Blanks, mocks, strays and the host."""

from dataclasses import replace

import pandas as pd
import pytest

import bcs_dask
from bcs_dask.outcome import PARTIAL_FIT, Outcome
from bcs_dask.report.summary import summarize
from tests.amounts.batches import COLI, HARVEYI, HUMAN, SUBTILIS, column, sample, stored

BOTH = sample({SUBTILIS: 0.88, COLI: 0.12})


def flagged(rows, flag):
    return set(rows.index[rows["flags"].str.contains(flag)])


def test_a_blank_with_an_organism_is_a_warning_that_leads_the_summary(tmp_path):
    batch = {"A1": BOTH, "water": sample({COLI: 1.0}), "buffer": Outcome("poor signal")}
    results, rows, samples = stored(tmp_path, batch, controls={"water", "buffer"})
    assert samples["status"].to_dict() == {"A1": "warning", "water": "warning", "buffer": "ok"}
    assert samples.loc["water", "message"].startswith(f"This blank is not clean: it holds {COLI}")
    assert "It is 100% of that blank, and 12% of this sample" in samples.loc["A1", "message"]
    assert flagged(rows, "in blank") == {("A1", COLI)}
    first, second, *_ = summarize(results, "out").splitlines()
    assert first == f"Warning: The blank water is not clean: it holds {COLI} (100 %)."
    assert second == "1 blank is clean."


@pytest.mark.parametrize("heading", ["plate", "Batch", "run"])
def test_a_blank_speaks_for_its_own_plate_or_batch(tmp_path, heading):
    batch = {"near": BOTH, "far": BOTH, "water": sample({COLI: 1.0})}
    metadata = column(heading, near="1", far="2", water="1")
    rows = stored(tmp_path, batch, controls={"water"}, metadata=metadata)[1]
    assert flagged(rows, "in blank") == {("near", COLI)}


@pytest.mark.parametrize(("folder", "spoken_for"), [("one", ["near"]), ("apart", ["near", "far"])])
def test_without_such_a_column_it_speaks_for_its_folder(tmp_path, folder, spoken_for):
    batch = {"near": BOTH, "far": BOTH, "water": sample({COLI: 1.0})}
    files = {"near": "one/a.ab1", "far": "two/a.ab1", "water": f"{folder}/w.ab1"}
    rows = stored(tmp_path, batch, controls={"water"}, files=files)[1]
    assert flagged(rows, "in blank") == {(name, COLI) for name in spoken_for}


@pytest.mark.parametrize(
    "blank",
    [
        sample({COLI: 1.0}, presence=0.6),
        sample({COLI: 1.0}, "poor signal"),
        sample({COLI: 1.0}, reads=3),
    ],
    ids=["doubtful", "noisy", "three reads"],
)
def test_a_blank_that_is_noise_flags_nothing(tmp_path, blank):
    _, rows, samples = stored(tmp_path, {"A1": BOTH, "water": blank}, controls={"water"})
    assert not flagged(rows, "in blank")
    assert samples["status"].tolist() == ["ok", "warning"]


MOCKS = {
    "passed. Its shares of amplicons are off by 20% in all": {COLI: 0.7, SUBTILIS: 0.3},
    f"failed: {SUBTILIS} is missing": {COLI: 1.0},
    f"failed: {HARVEYI} (10%) is not expected": {COLI: 0.5, SUBTILIS: 0.4, HARVEYI: 0.1},
    f"failed: it has {HARVEYI} in the place of {SUBTILIS}": {COLI: 0.5, HARVEYI: 0.5},
    "failed: there is 49 times too much e. coli for its": {COLI: 0.98, SUBTILIS: 0.02},
    "passed. Its shares of amplicons are off by 0%": {COLI: 0.2, SUBTILIS: 0.2, HUMAN: 0.6},
    "failed: no organism was found.": {},
}


@pytest.mark.parametrize("verdict", MOCKS)
def test_a_mock_passes_or_fails_with_the_reason(tmp_path, verdict):
    metadata = column("Expected", mock=f"e. coli = 2,5 ;{SUBTILIS}=2.5;")
    results, _, samples = stored(tmp_path, {"mock": sample(MOCKS[verdict])}, metadata=metadata)
    assert f"This mock {verdict}" in samples.loc["mock", "message"]
    assert (samples.loc["mock", "status"] == "ok") == verdict.startswith("passed")
    assert f"The mock mock {verdict}" in " ".join(summarize(results, "out").split())


def test_members_of_a_mock_that_the_read_cannot_part_count_together(tmp_path):
    tied = sample({COLI: 0.5, SUBTILIS: 0.5}, alternatives=("Shigella sonnei",))
    tied = replace(tied, members=(tied.members[0], replace(tied.members[1], alternatives=())))
    metadata = column("expected", mock=f"{COLI}=1; Shigella sonnei=1; Bacillus=2")
    samples = stored(tmp_path, {"mock": tied}, metadata=metadata)[2]
    assert "passed. Its shares of amplicons are off by 0%" in samples.loc["mock", "message"]


def test_a_faint_member_that_fills_a_neighbouring_well_is_a_stray(tmp_path):
    faint = sample({SUBTILIS: 0.97, COLI: 0.03})
    batch = {"B2": sample({COLI: 1.0}), "C3": faint, "B4": faint, "A2": BOTH, "other": faint}
    wells = {name: name for name in batch} | {"other": "B3"}
    metadata = column("plate", **dict.fromkeys(batch, "1") | {"other": "2"})
    _, rows, samples = stored(tmp_path, batch, wells=wells, metadata=metadata)
    assert flagged(rows, "stray") == {("C3", COLI)}
    assert "main organism of the neighbouring well B2" in samples.loc["C3", "message"]
    assert samples.loc["C3", "status"] == "ok"


@pytest.fixture
def biopsies(tmp_path):
    partial = replace(sample({HUMAN: 0.5, COLI: 0.5}), notes=(f"{PARTIAL_FIT}: it explains 70%.",))
    batch = {
        "one": sample({HUMAN: 0.8, COLI: 0.2}),
        "faint pair": sample({HUMAN: 0.95, SUBTILIS: 0.03, COLI: 0.02}),
        "three": sample({HUMAN: 0.5, SUBTILIS: 0.3, COLI: 0.1, HARVEYI: 0.1}),
        "partial": partial,
        "none": sample({HUMAN: 1.0}),
        "water": sample({HARVEYI: 1.0}),
    }
    return stored(tmp_path / "run", batch, controls={"water"})


def test_a_sample_is_called_by_what_is_not_the_host(biopsies):
    _, rows, samples = biopsies
    assert flagged(rows, "host") == {key for key in rows.index if key[1] == HUMAN}
    calls = samples["call"][["one", "faint pair", "three", "partial"]].tolist()
    assert calls == ["pure", "mixed", "mixed", "mixed"]
    assert samples.loc["none", "message"].startswith("No bacteria were found")
    assert rows.loc[("one", COLI), "fraction"] == 0.2


def test_the_host_and_the_blanks_organisms_can_be_left_out(biopsies, tmp_path, caplog):
    results = biopsies[0]
    without_host = bcs_dask.composition(results, without="host")
    assert HUMAN not in without_host
    assert without_host.loc["three", [SUBTILIS, COLI, HARVEYI]].tolist() == pytest.approx(
        [0.6, 0.2, 0.2]
    )
    assert without_host.loc["none"].tolist() == [0, 0, 0]
    bcs_dask.export(results, tmp_path / "ps", format="phyloseq", without=["host", "blanks"])
    table = pd.read_csv(tmp_path / "ps" / "otu_table.tsv", sep="\t", index_col=0)
    assert table["three"].to_dict() == {SUBTILIS: 0.75, COLI: 0.25, HARVEYI: 0}
    about = pd.read_csv(tmp_path / "ps" / "sample_data.tsv", sep="\t", index_col=0)
    assert about["left_out"][["one", "three"]].tolist() == [0.8, 0.6]
    assert "leave out the host and what the blanks hold: 50 % to 100 %" in caplog.text
    assert bcs_dask.composition(tmp_path / "run").loc["one", HUMAN] == 0.8
    with pytest.raises(bcs_dask.UsageError, match="'human' cannot be left out"):
        bcs_dask.composition(results, without="human")
