"""Strains whose species is known from elsewhere, and real traces."""

import pandas as pd
import pytest

import bcs_dask
from bcs_dask.results.reading import abundance_table
from benchmarks.names import Names

OWN_NAMES = ["label", "candidates", "label_confidence", "name", "rank", "confidence", "species"]


@pytest.fixture(scope="module")
def names(data, tmp_path_factory):
    return Names(data, tmp_path_factory.mktemp("names"))


@pytest.fixture(scope="module")
def by_embedded(names):
    results = bcs_dask.identify(names.folder / "read.fasta", names.scratch / "embedded")
    rows = abundance_table(results).set_index("sample")
    return rows.assign(truth=names.truth["lineage"].str.rpartition(";")[2])


def test_names_are_seldom_wrong_and_say_much(names):
    score = names.score(names.identified("read", names.reference))
    assert score["known: wrong"] <= 0.025
    assert score["species left open"] <= 5
    assert score["rightly one species"] >= 0.38
    assert score["new-species: wrong"] <= 0.12
    assert score["new-genus: wrong"] <= 0.08


def test_pathogens_and_their_twins_are_not_taken_for_each_other(by_embedded):
    labels = by_embedded.groupby("truth")["label"].agg(set)
    assert all("Shigella" in label for label in labels["Escherichia coli"])
    assert "Escherichia coli / Shigella" in labels["Escherichia coli"]
    assert "Bacillus cereus group" in labels["Bacillus cereus"]
    assert not by_embedded["label"].str.startswith("Bacillus anthracis").any()
    for species in ("Listeria monocytogenes", "Yersinia pestis", "Bacillus subtilis"):
        for row in by_embedded[by_embedded["truth"] == species].itertuples():
            assert species in row.candidates or row.label == f"{species.split()[0]} sp."
            assert row.rank in ("genus", "species")


def test_no_two_figures_of_a_row_contradict_each_other(by_embedded):
    for row in by_embedded.itertuples():
        assert row.identity == pytest.approx(1 - row.differences / row.compared)
        assert row.compared <= row.bases + row.differences
        assert row.label_confidence >= max(row.confidence, 0.8) - 1e-9
        if row.candidates:
            assert set(row.candidates.split("|")) == {row.species, *row.alternatives.split("|")} - {
                ""
            }
        else:
            assert row.label == row.name
        assert (row.rank == "species") == (row.candidates == row.name)


def test_a_second_read_that_lacks_a_member_does_not_cut_its_name(data, tmp_path):
    files = sorted((data / "plates" / "clinical").iterdir())
    pd.DataFrame({"file": [f.name for f in files], "sample": "fluid"}).to_csv(tmp_path / "s.csv")
    rows = abundance_table(bcs_dask.run(files, tmp_path / "out", samples=tmp_path / "s.csv"))
    assert "Parvimonas micra" in set(rows["label"]) & set(rows["name"])


def test_a_traces_names_are_the_same_alone_as_in_a_batch(data, tmp_path):
    files = sorted((data / "isolates" / "1492R").glob("skin*"))[:24]
    batch = abundance_table(bcs_dask.run(files, tmp_path / "batch", primer="1492R", workers=1))
    linked = batch[batch.duplicated("variant", keep=False)]["sample"].unique()
    assert len(linked) >= 4
    for file in [file for file in files if file.stem in linked][:4]:
        alone = abundance_table(bcs_dask.run(file, tmp_path / file.stem, primer="1492R"))
        among = batch[batch["sample"] == file.stem].reset_index()
        pd.testing.assert_frame_equal(alone[OWN_NAMES], among[OWN_NAMES])
