"""Members' own sequences, against what was simulated and against real isolates' base calls."""

from collections import Counter

import numpy as np
import pytest

import bcs_dask
from bcs_dask.alignment import distance
from bcs_dask.outcome import TRACE
from bcs_dask.reference.letters import to_letters
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.variants.overlap import GAP, masked, other_strand
from benchmarks.isolates import read_truth
from benchmarks.sequences import tally


def strain_of(bases, rng, count):
    """With substitutions, an insertion and a deletion."""
    bases, places = bases.copy(), rng.choice(np.arange(90, 700, 12), count, replace=False)
    bases[places] = (bases[places] + rng.integers(1, 4, count)) % 4
    return np.insert(
        np.delete(bases, rng.integers(150, 400)), rng.integers(450, 680), rng.integers(4)
    )


def errors(member, read):
    return distance(other_strand(member.sequence).upper().encode(), to_letters(read), "infix")


@pytest.mark.parametrize("seed", range(3))
def test_two_unknown_strains_are_read_out_of_one_trace(refseq, read_of, solve, seed):
    rng = np.random.default_rng(seed)
    reads = [strain_of(read_of(s), rng, 12) for s in ("Bacillus subtilis", "Helicobacter pylori")]
    members = solve(simulate_trace(reads, [0.62, 0.38], refseq.model, rng)).members
    for member, read in zip(members, reads, strict=True):
        sure = masked(other_strand(member.sequence).encode())
        assert errors(member, read) <= 2
        assert distance(sure, to_letters(read), "infix", iupac=True) <= 1
        # Of its 14 edits, those that the signal leaves open are not counted.
        assert member.rank != "species" and 10 <= member.differences <= 16
        assert len(member.runners_up) == 3 and len(member.sequence) > 680


def test_a_members_sequence_ends_with_its_product(refseq, read_of, solve):
    reads = [read_of("Bacillus subtilis"), read_of("Helicobacter pylori")[:400]]
    channels = simulate_trace(reads, [0.6, 0.4], refseq.model, np.random.default_rng(0), length=470)
    longer, shorter = solve(channels).members
    assert 320 < len(shorter.sequence) < 370 < 420 < len(longer.sequence)
    assert errors(shorter, reads[1]) == 0 and shorter.name == "Helicobacter pylori"


def test_reads_that_do_not_meet_have_a_gap_and_others_a_consensus(simulate, solve):
    pure = {"Helicobacter pylori": 1}
    apart = solve(*((simulate(pure, p, length=400), p) for p in ("1492R", "27F"))).members[0]
    assert apart.sequence.count(GAP) == 1 and len(apart.sequence) > 700
    twice = solve(simulate(pure, length=400), simulate(pure, start=200)).members[0]
    assert "n" not in twice.sequence and 870 < len(twice.sequence) < 920


def test_a_faint_member_is_a_trace_in_a_pure_sample(data, solve):
    channels = bcs_dask.read_trace(data / "hard/1492R/faint02-1492R-04.ab1")["signal"].values
    outcome = solve(channels)
    assert outcome.call == "pure" and outcome.detection_limit <= 0.02
    assert [TRACE in member.flags for member in outcome.members] == [False, True]
    assert outcome.members[1].fraction == pytest.approx(0.02, abs=0.005)


@pytest.mark.parametrize(("group", "primer"), [("close", "1492R"), ("ending", "27F")])
def test_floors_on_hard_blends(data, solve, group, primer):
    truth, counts = read_truth(data / "hard" / f"truth-{primer}.tsv"), Counter()
    for sample, members in list(truth[truth["group"] == group].groupby("sample"))[::2]:
        channels = bcs_dask.read_trace(data / "hard" / primer / f"{sample}.ab1")["signal"].values
        rows = [member.sequence for member in solve((channels, primer)).members]
        counts.update(tally(list(members["sequence"]), rows))
    assert counts["found"] >= 0.9 * counts["members"] and counts["near"] >= 0.8 * counts["members"]
    assert counts["wrong"] <= 0.001 * counts["sure"] and counts["extra"] <= 2


@pytest.mark.parametrize("sample", ["pond-03-02", "pond-05-03", "skin-03-02"])
def test_rounding_noise_moves_no_name(data, solve, sample):
    channels = bcs_dask.read_trace(data / f"blends/1492R/{sample}.ab1")["signal"].values
    jitter = 1 + 1e-6 * np.random.default_rng(0).normal(size=channels.shape)
    for one, other in zip(solve(channels).members, solve(channels * jitter).members, strict=True):
        assert one.name == other.name and one.fraction == pytest.approx(other.fraction, abs=0.002)
        if "trace" in one.flags:  # Too few of its bases show to settle its nearest species.
            continue
        assert one.species == other.species
        # A base that hangs in the balance may fall either way, and counts a little in naming.
        assert one.confidence == pytest.approx(other.confidence, abs=0.2)
