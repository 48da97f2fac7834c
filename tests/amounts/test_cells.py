"""Shares of cells, against numbers that are worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.amounts.columns import composition_of, totals_of
from bcs_dask.amounts.copies import read_copy_numbers, shipped_copy_numbers
from bcs_dask.cli.main import main
from bcs_dask.report.summary import summarize
from bcs_dask.results.reading import abundance_table
from benchmarks import amounts
from benchmarks.isolates import embedded_dictionary, load_isolates
from tests.amounts.batches import COLI, HARVEYI, HUMAN, SUBTILIS, column, sample, stored

MICRA = "Parvimonas micra"  # 3 copies in every genome, where E. coli has 7


def in_cells(folder, **options):
    """Stored results, counted again with nothing solved."""
    results = bcs_dask.merge(folder / "run", folder / "cells", cells=True, **options)
    return results, abundance_table(results).set_index(["sample", "species"])


def test_amplicons_are_divided_by_copies_and_a_total_gives_amounts(tmp_path):
    batch = {"pus": sample({HUMAN: 0.5, COLI: 0.35, MICRA: 0.15})}
    plain = stored(tmp_path / "run", batch, metadata=column("Total", pus="2 x 10^6"))[1]
    results, rows = in_cells(tmp_path)
    own = rows.loc["pus"].loc[[COLI, MICRA]]
    assert own["cell_fraction"].tolist() == pytest.approx([0.5, 0.5], abs=0.005)
    assert own["amount"].tolist() == pytest.approx([1e6, 1e6], rel=0.01)
    assert (own["copies"].round().tolist(), set(own["copies_from"])) == ([7, 3], {"species"})
    assert (own["cell_fraction_low"] < 0.5).all() and (own["cell_fraction_high"] > 0.5).all()
    assert math.isnan(rows.loc[("pus", HUMAN), "cell_fraction"])
    assert rows["fraction"].tolist() == plain["fraction"].tolist() and "copies" not in plain
    assert "50 % of the cells" in summarize(results, "out")
    # Results that were stored without cells give the same.
    pd.testing.assert_frame_equal(
        bcs_dask.composition(tmp_path / "run", cells=True),
        bcs_dask.composition(results, cells=True),
    )
    assert (
        bcs_dask.composition(results, cells=True).loc["pus", MICRA] == own["cell_fraction"][MICRA]
    )


def test_a_guess_from_a_higher_rank_says_so_and_is_wider():
    (known,) = sample({COLI: 1.0}).members
    names = {"genus": "Escherichia sp.", "family": "Enterobacteriaceae", "domain": "Bacteria"}
    guesses = [replace(known, name=n, label=n, rank=r, candidates=()) for r, n in names.items()]
    factors = [shipped_copy_numbers().of(member) for member in (known, *guesses)]
    assert [factor.source for factor in factors] == ["species", *names]
    species, genus, *higher = (factor.spread for factor in factors)
    assert species < genus < min(higher)
    fungus = replace(known, name="Fungi", rank="domain", candidates=(), lineage="d__Fungi")
    assert shipped_copy_numbers().of(fungus).source == "none"


def test_own_copy_numbers_go_before_the_shipped_ones(tmp_path):
    stored(tmp_path / "run", {"pus": sample({COLI: 0.7, MICRA: 0.3})})
    (tmp_path / "own.csv").write_text("Species;Copy number\nescherichia  coli;3,5\n")
    rows = in_cells(tmp_path, copy_numbers=tmp_path / "own.csv")[1]
    assert rows["copies"].tolist() == [3.5, 3]
    assert rows["cell_fraction"].tolist() == pytest.approx([2 / 3, 1 / 3])


@pytest.mark.parametrize("row", ["a,many", "a,0", "a,-1", ",3", "a,", "a,inf"])
def test_a_wrong_copy_number_is_named_with_its_line(tmp_path, row):
    (tmp_path / "own.csv").write_text(f"name,copies\nb,2\n{row}\n")
    with pytest.raises(bcs_dask.UsageError, match="own.csv, line 3"):
        read_copy_numbers(tmp_path / "own.csv")


def test_mocks_give_their_members_factors_unless_the_ratios_are_absurd(tmp_path):
    factors = {COLI: 8, SUBTILIS: 1, MICRA: 2}

    def amplified(cells):
        whole = sum(share * factors[name] for name, share in cells.items())
        return sample({name: share * factors[name] / whole for name, share in cells.items()})

    mocks = {"even": {COLI: 1, SUBTILIS: 1, MICRA: 1}, "uneven": {COLI: 1, SUBTILIS: 5, MICRA: 2}}
    batch = {name: amplified(cells) for name, cells in mocks.items()}
    batch |= {
        "gut": amplified({COLI: 0.1, SUBTILIS: 0.9}),
        "sea": sample({COLI: 0.5, HARVEYI: 0.5}),
    }
    batch["spoilt"] = sample({COLI: 0.02, SUBTILIS: 0.58, MICRA: 0.4})
    cells = {name: "; ".join(f"{s}={n}" for s, n in own.items()) for name, own in mocks.items()}
    stored(tmp_path / "run", batch, metadata=column("expected", **cells, spoilt=cells["even"]))
    results, rows = in_cells(tmp_path)
    assert rows.loc["gut"]["cell_fraction"].to_dict() == pytest.approx(
        {COLI: 0.1, SUBTILIS: 0.9}, abs=1e-4
    )
    assert rows.loc["sea"]["copies_from"].to_dict() == {COLI: "mock", HARVEYI: "species"}
    assert "held out in turn, a share of cells is off by 0.0 %" in summarize(results, "out")


TOTALS = {
    "1200|1.2e8|0.35|": [1200, 1.2e8, 0.35, math.nan],
    "1,200|1,200,000|3.5": [1200, 1.2e6, 3.5],
    "1,200|0,35|1,2E+08": [1.2, 0.35, 1.2e8],
    "1 200 000|1.200.000,5|2×10^-1": [1.2e6, 1_200_000.5, 0.2],
}


@pytest.mark.parametrize("cells", TOTALS)
def test_totals_are_read_as_spreadsheets_write_them(cells):
    assert totals_of(cells.split("|")) == pytest.approx(TOTALS[cells], nan_ok=True)


@pytest.mark.parametrize("cell", ["1,200", "many", "5 mg", "-3", "1.2.3", "<10"])
def test_a_total_that_is_unclear_is_not_guessed(cell):
    with pytest.raises(ValueError, match=cell):
        totals_of(["7", cell])


@pytest.mark.parametrize("cell", ["growth", "a=1; b", "a=1; a=2", "a=b=1", "a=1, b=2", "a=0"])
def test_other_text_is_no_composition(cell):
    assert not composition_of(cell)


def test_columns_with_other_content_stay_metadata_with_a_note(tmp_path):
    cells = {"expected": "growth", "total": "lots", "replicate_of": "nothing"}
    stored(tmp_path / "run", {"a": sample({COLI: 1.0})}, metadata={"a": cells})
    call = ["merge", str(tmp_path / "run"), "--cells", "--out", str(tmp_path / "cells")]
    told = CliRunner().invoke(main, call).output
    assert all(f"column {name} is only metadata" in told for name in cells)
    samples = pd.read_csv(tmp_path / "cells" / "samples.tsv", sep="\t")
    assert samples.loc[0, [*cells, "status"]].tolist() == [*cells.values(), "ok"]


@pytest.mark.slow
def test_a_species_that_the_table_lacks_is_in_its_interval_nine_times_in_ten():
    assert 0.85 <= next(amounts.copies())["intervals that hold"] <= 0.95


def test_mocks_correct_blends_of_real_isolates(data, tmp_path):
    isolates = load_isolates(data, embedded_dictionary("27F"))
    rows = amounts.biased_batch(isolates, "27F", tmp_path, np.random.default_rng(9), samples=8)
    figures = amounts.cell_figures(rows)
    assert figures["error of cells"] <= 0.03 < 0.1 < figures["error of amplicons"]


@pytest.mark.slow
def test_human_dna_is_flagged_and_leaves_the_bacterias_shares(tmp_path):
    for row in amounts.host(None, tmp_path, count=2):
        assert row["flagged"] == row["called mixed"] == 2
        # Beside 90 % of host, a fifth of the bacteria is under the detection limit, and is missed.
        assert row["mean error of a bacterium's share"] <= (0.03 if row["human"] < 0.9 else 0.09)
