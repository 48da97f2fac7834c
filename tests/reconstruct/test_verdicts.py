"""What the refined method says about traces that are damaged, crowded or foreign."""

import numpy as np
import pytest
from scipy import ndimage

from bcs_dask.dictionary.arrays import Records
from bcs_dask.dictionary.generate import draw_dictionary
from bcs_dask.outcome import COPIES, RELATIVE, TIED
from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.sample import read_alone, reconstruct
from bcs_dask.simulate.traces import simulate_trace
from benchmarks import refusals

PAIR = {"Deinococcus radiodurans": 0.6, "Helicobacter pylori": 0.4}


def fractions(outcome):
    return {member.species: member.fraction for member in outcome.members}


def noise(shape, level, seed=1):
    smooth = np.abs(ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=shape), 3))
    return level * smooth / smooth.mean()


def with_blobs(channels):
    scans = np.arange(channels.shape[1])
    for channel, scan in enumerate((500, 900, 1300)):
        channels[channel] += 20 * 1200 * np.exp(-0.5 * ((scans - scan) / 25) ** 2)
    return channels


def short_product(level):
    return lambda channels: np.hstack([channels[:, :2750], noise((4, 8400), level)])


DAMAGE = {
    "trimmed to base 110": lambda channels: channels[:, 1000:],
    "trimmed to base 200": lambda channels: channels[:, 2100:],
    "dye blobs": with_blobs,
    "short product, then quiet": short_product(10),
    "short product, then loud noise": short_product(300),
    "three and a half scans a base": lambda channels: ndimage.zoom(channels, (1, 0.29), order=1),
    "forty scans a base": lambda channels: ndimage.zoom(channels, (1, 3.3), order=1),
    "mirrored": lambda channels: channels[::-1, ::-1],
    "weak": lambda channels: np.rint(channels / 60),
    "silence after": lambda channels: np.pad(channels, ((0, 0), (0, 20000))),
    "a silent lead-in": lambda channels: np.pad(channels, ((0, 0), (1500, 0))),
    "clipped, with a negative baseline": lambda channels: np.minimum(channels, 1000) - 200,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_the_usable_signal_is_found(simulate, solve, primer_of, damage):
    channels = damage(simulate(PAIR))
    assert primer_of(channels) == "1492R"
    outcome = solve(channels)
    assert [member.genus for member in outcome.members] == ["Deinococcus", "Helicobacter"]
    assert outcome.members[0].fraction == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_noise_is_poor_signal(solve, primer_of, seed):
    channels = noise((4, 3000 * (1 + seed)), 100, seed)
    assert primer_of(channels) is None
    for outcome in (solve(channels), read_alone(channels)):
        assert (outcome.call, outcome.members, outcome.sequence) == ("poor signal", (), "")
        assert "sequence it again" in outcome.notes[0]


@pytest.mark.parametrize("channels", [np.zeros((4, 9000)), np.ones((4, 0)), noise((4, 300), 9)])
def test_no_signal_is_poor_signal(solve, channels):
    assert (solve(channels).call, solve(channels).status) == ("poor signal", "failed")


def test_a_noisy_pure_read_is_not_called_mixed(simulate, solve):
    channels = simulate({"Deinococcus radiodurans": 1})
    outcome = solve(channels + noise(channels.shape, 250))
    assert (outcome.call, outcome.status) == ("poor signal", "warning")
    assert [member.genus for member in outcome.members] == ["Deinococcus"]


def test_a_wrong_primer_is_told_the_right_one(simulate, solve):
    outcome = solve(simulate(PAIR, "27F"))
    # A read from 1492R reaches into this one, so that much of it may be fitted the other way round.
    assert {member.genus for member in outcome.members} <= {"Deinococcus", "Helicobacter"}
    assert outcome.status != "ok" and any("--primer 27F" in note for note in outcome.notes)


def test_all_nine_primers_are_recognised(refseq):
    assert refusals.wrong_primers(1) == [False] * 9


def test_a_crowd_is_a_warning_without_confident_names(refseq):
    for outcome in refusals.crowds(2):
        assert (outcome.call, outcome.status) == ("too complex", "warning")
        assert not refusals.confident(outcome)


def test_archaea_and_organelles_are_called_what_they_are(refseq):
    assert refusals.other_life(10) == [False] * 10


def test_a_record_that_starts_in_the_wrong_place_hides_no_other(refseq, read_of, simulate):
    misplaced, other = map(read_of, PAIR)
    misplaced = np.roll(misplaced, -40)
    bases = np.vstack([refseq.bases[branches_of(refseq).clades[:200]], other, misplaced])
    own, names = np.arange(len(bases), dtype=np.int32), [f"Genus s{k}" for k in range(len(bases))]
    arrays = {"bases": bases, "column_of_record": own, "cluster": own, "clade": own}
    arrays |= {"lengths": 0 * own + 800, "own_span": np.tile([0, 800], (len(own), 1))}
    records = Records(names, names, ["Genus"] * len(own), [""] * len(own))
    dictionary = draw_dictionary(refseq.primer, refseq.model, records, arrays)
    read = Read("", simulate(dict(zip(PAIR, (0.7, 0.3), strict=True))), dictionary)
    found = fractions(reconstruct([read], method="refined", probes={}))
    assert found[names[-2]] == pytest.approx(0.3, abs=0.05)


def test_a_read_of_a_hundred_bases_is_solved(simulate, solve):
    outcome = solve(simulate({"Helicobacter pylori": 1}, start=150, length=100))
    assert [member.genus for member in outcome.members] == ["Helicobacter"]


def test_a_tie_is_one_row_under_the_commoner_name(simulate, solve):
    (member,) = solve(simulate({"Escherichia fergusonii": 1})).members
    assert TIED in member.flags
    assert {"Escherichia fergusonii", "Shigella flexneri"} <= {member.species, *member.alternatives}
    assert member.species.startswith("Escherichia")


def changed(bases, count, rng):
    bases, places = bases.copy(), rng.choice(np.arange(80, 700), count, replace=False)
    bases[places] = (bases[places] + 1) % 4
    return bases


@pytest.mark.parametrize(("count", "relative"), [(2, False), (20, True)])
def test_a_strain_is_a_relative_only_if_it_differs_clearly(refseq, read_of, solve, count, relative):
    rng = np.random.default_rng(0)
    bases = np.delete(changed(read_of("Helicobacter pylori"), count, rng), 400)
    outcome = solve(simulate_trace([bases], [1], refseq.model, rng))
    (member,) = outcome.members
    assert member.genus == "Helicobacter"
    assert member.differences == pytest.approx(count + 1, abs=2)
    assert (RELATIVE in member.flags) == (member.confidence < 0.5) == relative
    assert (outcome.status == "warning") == relative


def test_differing_copies_of_one_strains_gene_are_one_row(refseq, read_of, solve):
    rng, bases = np.random.default_rng(0), read_of("Helicobacter pylori")
    copies = [bases, changed(bases, 5, rng), np.delete(bases, 200)]
    outcome = solve(simulate_trace(copies, [0.5, 0.25, 0.25], refseq.model, rng, drift=0.1))
    assert (outcome.call, fractions(outcome)) == ("pure", {"Helicobacter pylori": pytest.approx(1)})
    assert COPIES in outcome.members[0].flags
