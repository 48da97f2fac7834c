"""``bcs identify``, on sequences and on earlier results."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.embedded import EMBEDDED_ITS
from bcs_dask.reference.fasta import read_references
from bcs_dask.results.reading import abundance_table, read_outcome, samples_table
from tests.reference.genes import other_strand, random_gene, write_fasta

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(scope="module")
def micra(embedded):
    return next(record.sequence for record in embedded if record.species == "Parvimonas micra")


def labels(results):
    return abundance_table(results).set_index("sample")["label"].to_dict()


def test_each_sequence_is_a_sample_however_it_is_written(micra, tmp_path):
    fungus = next(r for r in read_references([EMBEDDED_ITS]) if r.species == "Candida albicans")
    sequences = {
        "plain from the pleura": micra,
        "plain again": micra[:700],
        "turned": other_strand(micra),
        "small": micra.lower(),
        "rna": micra.replace("T", "U"),
        "in-vector": random_gene(1, 80) + micra + random_gene(2, 3000),
        "mixed": "".join("R" if k % 40 == 0 else base for k, base in enumerate(micra)),
        "yeast": fungus.sequence,
        "other": random_gene(0),
        "empty": "",
    }
    results = bcs_dask.identify(write_fasta(tmp_path / "in.fasta", sequences), tmp_path / "out")
    found, samples = labels(results), samples_table(results).set_index("sample")
    assert "Candida albicans" in found.pop("yeast")
    named = ["plain", "plain again", "turned", "small", "rna", "in-vector", "mixed"]
    assert found == dict.fromkeys(named, "Parvimonas micra")
    assert samples.loc["plain", "description"] == "from the pleura"
    assert samples.loc[["other", "empty"], "call"].tolist() == ["no fit", "unreadable"]
    assert "may come from a mixture" in samples.loc["mixed", "message"]
    assert len(set(abundance_table(results).set_index("sample")["variant"][["small", "rna"]])) == 1
    assert bcs_dask.composition(results).loc["turned", "Parvimonas micra"] == 1


def test_the_terminal_leads_with_the_label_and_gives_the_nearest_record(micra, tmp_path):
    fasta = write_fasta(tmp_path / "in.fasta", {"A1": micra[100:800]})
    told = CliRunner().invoke(main, ["identify", fasta, "--out", str(tmp_path / "out")])
    assert told.exit_code == 0, told.output
    assert "100 %  Parvimonas micra, confidence 0.9" in told.output
    assert "nearest record Parvimonas micra (NR_" in told.output
    assert "100 % of 700 bases" in told.output


@pytest.fixture
def earlier(tmp_path, monkeypatch):
    """The stores of release 0.2.0, and their reference with one species under another name."""
    shutil.unpack_archive(RELEASED / "0.2.0.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    text = Path("reference.fasta").read_text().replace("Micrococcus luteus", "Kocuria nova")
    Path("other.fasta").write_text(text)


def test_results_are_named_again_with_all_else_kept_and_the_changes_listed(earlier):
    Path("plate/traces").rename("gone")
    told = CliRunner().invoke(main, "identify finished --reference other.fasta --out again")
    assert told.exit_code == 0, told.output
    before, after = map(bcs_dask.open_results, ("finished", "again"))
    old, new = abundance_table(before), abundance_table(after)
    assert (
        new["label"].tolist() == old["label"].replace("Micrococcus luteus", "Kocuria nova").tolist()
    )
    kept = ["sample", "variant", "fraction", "fraction_low"]
    pd.testing.assert_frame_equal(old[kept], new[kept])
    fits = [read_outcome(ds, old["sample"][0]).reads[0].fitted for ds in (before, after)]
    assert np.array_equal(*fits)
    changes = pd.read_csv("again/changed-labels.tsv", sep="\t")
    assert (
        changes["sample"].tolist() == old["sample"][old["label"] == "Micrococcus luteus"].tolist()
    )
    assert f"{len(changes)} × Micrococcus luteus: now Kocuria nova" in told.output
    assert after.attrs["provenance"]["reference"] == ["other.fasta"]

    bcs_dask.identify("reference.fasta", "again", reference="other.fasta")
    assert not Path("again/changed-labels.tsv").exists()
    assert Path("again/earlier/1/changed-labels.tsv").exists()


def test_known_members_keep_their_names(earlier):
    options = {"primer": "1492R", "reference": "reference.fasta", "members": "reference.fasta"}
    before = bcs_dask.run("plate/traces/sim-A01.ab1", "known", **options)
    after = bcs_dask.identify("known", "again", reference="other.fasta")
    assert after["label"].values.tolist() == before["label"].values.tolist()
    assert "Micrococcus luteus" in after["label"].values


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("finished --out finished", "Name another folder"),
        ("finished reference.fasta --out new", "or else one folder"),
        ("plate --out new", "plate holds no results"),
        ("half-finished --out new", "is not finished"),
        ("sheet.tsv --out new", "sheet.tsv"),
        ("absent.fasta --out new", "absent.fasta"),
    ],
)
def test_a_wrong_source_is_named_and_nothing_is_written(earlier, arguments, words):
    told = CliRunner().invoke(main, f"identify {arguments}")
    assert told.exit_code and words in told.output
    assert not Path("new").exists()
