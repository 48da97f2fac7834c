"""What is worked out across samples, against slow and plain ways to the same numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import entropy

import bcs_dask
from bcs_dask.api.output_folder import LOOKUPS
from bcs_dask.outcome import Outcome
from bcs_dask.report.advice import shared_advice
from bcs_dask.report.composition import members_table
from bcs_dask.report.study import diversity
from bcs_dask.report.study.isolates import picks, picks_table
from bcs_dask.report.study.timeline import times_of
from bcs_dask.results.reading import abundance_table, sample_infos, samples_table, variants_table
from tests.report.outcomes import member, sequenced
from tests.results.stores import write_outputs, write_results


@pytest.fixture(scope="module")
def shares():
    rng = np.random.default_rng(0)
    table = rng.dirichlet(np.full(8, 0.4), 30)
    table[table < 0.04] = 0
    return table / table.sum(axis=1, keepdims=True)


def measured(shares):
    found = pd.DataFrame(shares).rename_axis(index="sample", columns="taxon").stack()
    return diversity.diversity_table(found.rename("fraction").reset_index())


def test_diversity_and_ordination_are_the_textbook_ones(shares):
    table, held = measured(shares)
    np.testing.assert_array_equal(table["richness"], (shares > 0).sum(axis=1))
    np.testing.assert_allclose(table["shannon"], entropy(shares, axis=1))
    centring = np.eye(len(shares)) - 1 / len(shares)
    gower = -0.5 * centring @ squareform(pdist(shares, "braycurtis")) ** 2 @ centring
    values, vectors = np.linalg.eigh(gower)
    expected = (vectors[:, -2:] * np.sqrt(values[-2:]))[:, ::-1]
    np.testing.assert_allclose(np.abs(table[["axis_1", "axis_2"]]), np.abs(expected), atol=1e-9)
    np.testing.assert_allclose(held, values[:-3:-1] / values[values > 1e-9].sum())


def test_a_large_study_is_placed_much_as_if_every_pair_were_compared(shares, monkeypatch):
    exact = measured(shares)[0][["axis_1", "axis_2"]]
    monkeypatch.setattr(diversity, "_MOST_LANDMARKS", 24)
    placed = measured(shares)[0][["axis_1", "axis_2"]]
    assert np.corrcoef(pdist(exact), pdist(placed))[0, 1] > 0.8


def test_equal_samples_lie_on_one_spot():
    table, held = measured(np.ones((3, 1)))
    assert not table[["shannon", "axis_1", "axis_2"]].to_numpy().any()
    assert held == [0, 0]


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["0", "1,5", "1.0E+01", "", "NA"], [0, 1.5, 10]),
        (["day 2", "Day 10", "d0"], [0, 2, 10]),
        (["12 h", "2h"], [2, 12]),
        (["2025-03-04", "2025-01-31"], ["2025-01-31", "2025-03-04"]),
        (["2025-03-04 00:00:00", "2025-01-31 00:00:00"], ["2025-01-31", "2025-03-04"]),
        (["04.03.2025", "31.01.2025"], ["2025-01-31", "2025-03-04"]),
        (["3/4/2025", "3/25/2025"], ["2025-03-04", "2025-03-25"]),
        (["1/3/2025", "8/3/2025"], ["2025-03-01", "2025-03-08"]),
        (["mouse 1", "mouse 2"], []),
        (["A01", "A02"], []),
        (["2 days", "3 h"], []),
        (["7", "7"], []),
        (["7", "later"], []),
    ],
)
def test_a_column_is_a_time_if_all_of_it_is_dates_or_numbers(cells, times):
    found = sorted(times_of(cells).values())
    assert [time[:10] if isinstance(time, str) else time for time in found] == times


def test_the_best_well_has_no_warning_and_no_other_member(isolates):
    ds = bcs_dask.open_results(isolates)
    samples = samples_table(ds)
    table = picks_table(
        picks(samples, members_table(ds), variants_table(ds)), samples, sample_infos(ds)
    )
    assert table[["name", "best_well", "action", "pure_in", "mixed_in"]].values.tolist() == [
        ["Vibrio harveyi", "A3", "pick", "A3|A2|A1", "B2"],
        ["Bacillus subtilis", "B1", "pick", "B1", ""],
        ["Escherichia coli", "B2", "streak again", "", "B2"],
    ]


def test_the_pick_list_has_the_plate_and_does_not_pass_a_warning_over(tmp_path):
    warned = Outcome("pure", (sequenced("Vibrio harveyi", 1.0),), notes=("The read is short.",))
    batch = {"a": warned, "b": Outcome("pure", (sequenced("Bacillus subtilis", 1.0),))}
    ds = write_results(tmp_path, batch, files={"a": "p1/a.ab1", "b": "p2/b.ab1"})
    write_outputs(ds, tmp_path, LOOKUPS)
    table = pd.read_csv(tmp_path / "picks.tsv", sep="\t", keep_default_na=False)
    assert table[["label", "plate", "action", "warning", "new"]].values.tolist() == [
        ["Bacillus subtilis", "p2", "pick", "", ""],
        ["Vibrio harveyi", "p1", "check first", "The read is short.", ""],
    ]


def test_communities_get_no_list_to_pick_from(study):
    ds = bcs_dask.open_results(study)
    assert not picks(samples_table(ds), members_table(ds), variants_table(ds))


def test_advice_that_differs_only_in_numbers_and_names_is_given_once(tmp_path):
    def warned(species, share):
        note = f"{species} explains only {share} % from 27F."
        return Outcome("pure", (member(species, 1.0),), notes=(note,))

    batch = {"a": warned("Vibrio harveyi", 71), "b": warned("Bacillus subtilis", 8)}
    ds = write_results(tmp_path, batch | {"c": Outcome("poor signal", notes=("No peaks.",))})
    assert shared_advice(ds, samples_table(ds), abundance_table(ds)) == [
        ("No peaks.", [2]),
        (" ".join(f"{name}: {outcome.notes[0]}" for name, outcome in batch.items()), [0, 1]),
    ]
