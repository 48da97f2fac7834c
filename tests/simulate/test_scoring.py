import runpy

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.outcome import Outcome
from bcs_dask.simulate.scoring import side_by_side
from tests.results.stores import write_results

TRUTH = """sample\tgroup\tmember\tspecies\tfraction
one\tpairs\tEc\tEscherichia coli|Shigella sonnei\t0.6
one\tpairs\tBs\tBacillus subtilis\t0.4
two\tpure\tSa\tStaphylococcus aureus\t1
"""
FOUND = """sample\tspecies\tfraction
one\tShigella sonnei\t0.5
one\tBacillus cereus\t0.49
one\tListeria innocua\t0.01
"""


@pytest.fixture
def score(tmp_path):
    def score(found=FOUND, truth=TRUTH):
        (tmp_path / "found.tsv").write_text(found)
        (tmp_path / "truth.tsv").write_text(truth)
        return bcs_dask.score(tmp_path / "found.tsv", tmp_path / "truth.tsv")

    return score


def test_figures_worked_out_by_hand(score):
    table = score()
    assert list(table.index) == ["pairs", "pure", "all"]
    assert table.loc["pairs"].tolist() == pytest.approx([1, 0.5, 0.5, 1, 1, 0.1, 1])
    assert table.loc["pure"].tolist() == [1, 0, 0, 0, 0, 1, 0]
    assert table.loc["all"].tolist() == pytest.approx([2, 1 / 3, 0.5, 2 / 3, 1, 0.55, 0.5])


def test_a_run_with_known_members_is_scored_by_their_names(score):
    table = score("sample\tspecies\tfraction\none\tEc\t0.7\none\tBs\t0.3\none\tSa\t0\n")
    assert table.loc["pairs"].tolist() == pytest.approx([1, 1, 1, 1, 1, 0.1, 1])


def test_a_truth_typed_in_a_spreadsheet_needs_no_groups(score):
    table = score(truth="Sample;Species;Fraction\none;Shigella sonnei;0,5\none;Bacillus cereus;0,5")
    assert list(table.index) == ["all"]
    assert table.species_recall["all"] == 1


def test_a_run_that_found_nothing_scores_zero(score):
    assert score("sample\tspecies\tfraction\n").loc["all"].tolist() == [2, 0, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        (TRUTH.replace("0.6", "60"), "line 2: the fraction '60'"),
        (TRUTH.replace("0.6", "much"), "line 2: the fraction 'much'"),
        (TRUTH.replace("0.6", "0.3"), "'one' add up to 0.7"),
        (TRUTH.replace("Bacillus subtilis", ""), "line 3: the species is missing"),
        (TRUTH.replace("one\t", "uno\t"), "none of the samples"),
        (TRUTH.replace("fraction", "share"), "no header row"),
        (TRUTH.splitlines()[0], "lists no members"),
    ],
)
def test_a_faulty_truth_is_refused(score, truth, message):
    with pytest.raises(bcs_dask.UsageError, match=message):
        score(truth=truth)


def test_samples_that_were_not_run_are_named(score, tmp_path, caplog):
    score()
    assert "were not run, or failed, and score zero: two." in caplog.text
    write_results(tmp_path / "run", {"two": Outcome("poor signal")})
    bcs_dask.score(tmp_path / "run", tmp_path / "truth.tsv")
    assert "were not run, and score zero: one." in caplog.text


def test_the_command_prints_a_table(score, tmp_path):
    score()
    arguments = ["score", str(tmp_path / "found.tsv"), str(tmp_path / "truth.tsv")]
    lines = CliRunner().invoke(main, arguments).stdout.splitlines()
    assert lines[-1].split("\t") == ["all", "2", "0.333", "0.5", "0.667", "1", "0.55", "0.5"]


def test_side_by_side_hides_neither_a_miss_nor_a_false_name(score, tmp_path):
    score()
    found, truth = [pd.read_csv(tmp_path / name, sep="\t") for name in ("found.tsv", "truth.tsv")]
    table = side_by_side(found.assign(alternatives=""), truth)
    assert table.drop(columns="alternatives").values.tolist() == [
        ["one", "Ec", 0.6, "Shigella sonnei", 0.5],
        ["one", "Bs", 0.4, "", 0],
        ["one", "", 0, "Bacillus cereus", 0.49],
        ["one", "", 0, "Listeria innocua", 0.01],
        ["two", "Sa", 1, "", 0],
    ]


def flawed_results(truth, rng):
    """The truth with members lost, renamed, split and misjudged, and some samples missing."""
    names = sorted({name for accepted in truth["species"] for name in accepted.split("|")})
    rows = []
    for member in truth.itertuples():
        for _ in range(rng.choice(3, p=[0.2, 0.6, 0.2])):
            choices = member.species.split("|") if rng.random() < 0.7 else names
            rows.append((member.sample, rng.choice(choices), member.fraction * rng.random()))
    return pd.DataFrame(rows, columns=["sample", "species", "fraction"])


def test_agrees_with_the_script_that_comes_with_the_data(data, tmp_path):
    independent = runpy.run_path(str(data.parent / "score.py"))["score"]
    truths = sorted(data.glob("*/truth*.tsv"))
    needed = {"group", "species", "fraction"}  # The others are for other scripts.
    truths = [t for t in truths if needed <= set(pd.read_csv(t, sep="\t", nrows=0))]
    assert len(truths) > 5
    rng = np.random.default_rng(0)
    for truth in truths:
        found = tmp_path / "found.tsv"
        flawed_results(pd.read_csv(truth, sep="\t"), rng).to_csv(found, sep="\t", index=False)
        expected = pd.DataFrame(independent(found, truth)).T.sort_index()
        ours = bcs_dask.score(found, truth).sort_index()
        pd.testing.assert_frame_equal(ours, expected, check_dtype=False, check_names=False)
