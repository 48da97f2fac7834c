"""Floors on a quick part of the accuracy benchmark."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import bcs_dask
from bcs_dask.alignment import distance
from bcs_dask.outcome import TRACE_BELOW
from bcs_dask.reconstruct.sample import read_alone
from bcs_dask.results.reading import abundance_table, samples_table
from bcs_dask.simulate.scoring import score_tables
from benchmarks import known_members, refusals
from benchmarks.accuracy import judge_rows
from benchmarks.bench import PAPERS_MIX
from benchmarks.isolates import (
    blend,
    congeneric_pairs,
    embedded_dictionary,
    genera_in,
    load_isolates,
    read_truth,
    trimmed_calls,
    without,
)


def channels_of(path):
    return bcs_dask.read_trace(path)["signal"].values


def subset(data, kind, primer, every):
    truth = read_truth(data / kind / f"truth-{primer}.tsv")
    return truth[truth["sample"].isin(truth["sample"].unique()[::every])]


def table_of(outcomes):
    rows = [(name, m.species, m.fraction) for name, o in outcomes.items() for m in o.members]
    return pd.DataFrame(rows, columns=["sample", "species", "fraction"])


@pytest.mark.parametrize(
    ("kind", "primer", "every", "species"),
    [
        ("blends", "1492R", 7, 0.94),
        ("blends", "27F", 7, 0.97),
        ("isolates", "1492R", 8, 0.88),
        ("isolates", "27F", 5, 0.87),
    ],
)
def test_floors(data, tmp_path, kind, primer, every, species):
    truth = subset(data, kind, primer, every)
    files = [data / kind / primer / f"{name}.ab1" for name in truth["sample"].unique()]
    # The truth comes from the analysed channels. The raw ones show members that it lacks.
    results = bcs_dask.run(files, tmp_path, workers=1, channels="analysed")
    rows = abundance_table(results)
    # Some isolates have a true trace of their neighbours, which the truth does not list.
    scores = score_tables(rows[rows["fraction"] >= TRACE_BELOW], truth).loc["all"]
    assert min(scores.species_recall, scores.species_precision) >= species
    assert min(scores.genus_recall, scores.genus_precision) >= 0.93
    assert scores.error <= 0.07 and scores.right_count >= 0.9
    assert set(samples_table(results)["primer"]) == {primer}
    rows = judge_rows(rows, truth)
    confident = rows[rows["label_confidence"] >= 0.9]
    assert confident["right"].mean() >= 0.97 and len(confident) >= 0.8 * len(truth)
    assert rows["covered"][rows["right"]].mean() >= 0.88  # They are 90 % intervals.


@pytest.mark.parametrize(("first", "stretch"), [(0, 1), (150, 1.2), (400, 0.9)])
def test_the_papers_mix_is_five_of_five(data, solve, first, stretch):
    outcome = solve(ndimage.zoom(channels_of(data / PAPERS_MIX)[:, first:], (1, stretch), order=1))
    truth = read_truth(data / "paper" / "truth.tsv")
    scores = score_tables(table_of({truth["sample"][0]: outcome}), truth).loc["all"]
    assert (scores.species_recall, scores.species_precision, scores.right_count) == (1, 1, 1)
    assert [member.fraction for member in outcome.members[:5]] == pytest.approx([0.2] * 5, abs=0.1)
    # One resampled copy in ten has a further row of 1 %, which must then be in doubt.
    assert all(member.presence < 0.8 for member in outcome.members[5:])
    assert (outcome.call, outcome.status) == ("mixed", "ok")


def test_blends_read_from_both_ends(data, solve):
    truth = subset(data, "blends", "both", 9)
    outcomes = {
        name: solve(*((channels_of(data / f"blends/{p}/{name}.ab1"), p) for p in ("1492R", "27F")))
        for name in truth["sample"].unique()
    }
    scores = score_tables(table_of(outcomes), truth).loc["all"]
    assert min(scores.species_recall, scores.species_precision) >= 0.92
    assert scores.error <= 0.04


def test_two_species_of_one_genus_are_two_rows(data, refseq, solve):
    rng = np.random.default_rng(0)
    pairs = congeneric_pairs(load_isolates(data, refseq), range(12, 200), 8, rng)
    truth = [(k, m.species, share) for k, (_, members) in enumerate(pairs) for m, share in members]
    found = table_of({k: solve(channels) for k, (channels, _) in enumerate(pairs)})
    scores = score_tables(found, pd.DataFrame(truth, columns=found.columns)).loc["all"]
    assert scores.samples == 8
    assert min(scores.species_recall, scores.species_precision) >= 0.8


def test_a_faint_relative_that_drifts_away_late_is_found(data, solve):
    isolates = {one.name: one for one in load_isolates(data, embedded_dictionary("27F"))}
    pair = [isolates["pond0606-16S-H12"], isolates["pond0606-16S-B09"]]
    for seed in range(12):
        channels = blend(pair, [0.94, 0.06], np.random.default_rng(seed))[0]
        outcome = solve((channels, "27F"))
        assert (outcome.call, outcome.members[1].genus) == ("mixed", "Yersinia")


@pytest.mark.parametrize("given", ["sequences", "pure traces"])
def test_known_members_of_pond_blends(data, tmp_path, given):
    truth = read_truth(data / "blends" / "truth-27F.tsv")
    truth = truth[truth["sample"].isin(["pond-03-01", "pond-08-01", "pond-minor05-01"])]
    figures = known_members.figures(known_members.solve(data, "27F", truth, given, tmp_path), truth)
    assert figures["mean absolute error"] <= 0.02
    assert (figures["5 % members found"], figures["absent members reported"]) == (1, 0)


def test_a_member_with_errors_in_its_sequence_is_no_contaminant(data, tmp_path):
    truth = read_truth(data / "blends" / "truth-1492R.tsv")
    truth = truth[truth["sample"].isin(["pond-05-03", "pond-05-09", "pond-05-12", "pond-05-14"])]
    found = known_members.solve(data, "1492R", truth, "sequences", tmp_path)
    figures = known_members.figures(found, truth)
    assert (figures["contaminants"], figures["absent members reported"]) == (0, 0)


def test_an_isolate_whose_genus_is_missing_gets_no_confident_name(data, refseq):
    for row in subset(data, "isolates", "1492R", 30).itertuples():
        genera = frozenset(genera_in(row.species))
        if "Bacillus" in genera:
            continue  # RefSeq has the read of B. subtilis under another genus too
        channels = channels_of(data / "isolates" / "1492R" / f"{row.sample}.ab1")
        gone = np.isin(refseq.records.genera, list(genera))
        outcome = refusals.solve(channels, without(refseq, gone))
        assert outcome.members and outcome.members[0].genus not in genera
        assert not refusals.confident(outcome)
        assert outcome.members[0].rank not in ("genus", "species")


def test_other_genes_get_no_bacteria_but_their_sequence(data, solve):
    sources = [path for path in (data / "training").iterdir() if path.name != refusals.SIXTEEN_S]
    for source in sources:
        channels = channels_of(min(source.iterdir()))
        outcome, calls = solve(channels), trimmed_calls(min(source.iterdir()))
        assert (outcome.call, outcome.members) == ("no fit", ())
        assert read_alone(channels).sequence == outcome.sequence
        assert not solve(channels[:, :2500]).members
        if len(calls) > 300:
            assert (
                distance(
                    calls[50:250].encode(), outcome.sequence.upper().encode(), "infix", iupac=True
                )
                <= 2
            )


def test_a_read_that_fits_only_in_part_says_so(data, solve):
    channels = channels_of(data / "isolates" / "1492R" / "skin-020.ab1")[:, :9000]
    other = channels_of(min((data / "training" / "Hawaii2017").iterdir()))[:, :9000]
    other = np.pad(other, ((0, 0), (0, 9000 - other.shape[1])))
    other *= np.quantile(channels, 0.95) / np.quantile(other, 0.95)
    outcome = solve(channels + 0.6 * other)
    assert outcome.status == "warning" and "partial" in outcome.notes[0]
    assert outcome.members[0].genus == "Bacillus" and outcome.members[0].confidence < 0.9
