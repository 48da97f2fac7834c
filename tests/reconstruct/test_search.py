"""The score, the prior on sequences, and what the search makes of long and odd reads."""

import gc
import itertools
import os
import subprocess
import sys
import weakref
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from bcs_dask.alignment import distance
from bcs_dask.dictionary.generate import draw_dictionary
from bcs_dask.dictionary.layout import READS
from bcs_dask.reconstruct.fit import prior, trials
from bcs_dask.reconstruct.identify.certainty import certainties
from bcs_dask.reconstruct.identify.solved import solve_alone
from bcs_dask.reconstruct.kernels import copying, warps
from bcs_dask.reconstruct.search.state import Rival
from bcs_dask.reference.letters import to_letters
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.variants.overlap import other_strand
from benchmarks.refusals import solve as solve_with

PAIR = {"Deinococcus radiodurans": 0.6, "Helicobacter pylori": 0.4}


@pytest.fixture
def search(simulate, refseq):
    return solve_alone(simulate(PAIR), refseq).search


def test_the_score_is_the_misfit_and_the_prices(search):
    mixture, frame = search.mixture, search.mixture.frame
    rows = np.array([frame.whitened(frame.instrument.drawn(t)) for t in mixture.templates], float)
    fractions, norm = optimize.nnls(rows.T, frame.whitened(frame.corrected))
    prices = sum(template.price for template in mixture.templates) + trials.MEMBER_PRICE
    assert mixture.fractions == pytest.approx(fractions, abs=1e-3)
    # Unrelated members are next to no twins.
    assert mixture.score == pytest.approx(norm**2 / 2 + prices, abs=10)


def test_a_worse_mixture_is_left_and_a_better_is_taken(search):
    whole = search.mixture
    assert not search.offer("less", whole.replacing([1], [])) and search.mixture is whole
    search.mixture = whole.replacing([1], [])
    assert search.offer("more", whole) and search.mixture is whole


def test_a_close_rival_lowers_presence_and_opens_the_bases_that_it_disputes(search):
    one, other = search.mixture.templates
    before = certainties(search)
    sibling = other.with_bases(
        np.where(np.arange(len(other.bases)) == 300, 3 - other.bases, other.bases)
    )
    search.rivals += [Rival((one,), (other,), 0.0), Rival((other,), (sibling,), 5.0)]
    replaced, disputed = certainties(search)
    assert (before[0].standing, replaced.standing, disputed.standing) == (1, 0.5, 1)
    assert np.flatnonzero(before[1].sure & ~disputed.sure).tolist() == [300]


def test_copying_sums_over_every_path():
    rng = np.random.default_rng(0)
    donors, bases = rng.integers(0, 4, (6, 3), np.uint8), rng.integers(0, 4, 6, np.uint8)
    model = donors, np.float32([0.7, 0.2, 0.1]), rng.uniform(0.01, 0.2, 6)

    def nats(bases):
        total = 0
        for path in itertools.product(range(3), repeat=6):
            stays = np.diff(path) == 0
            moves = copying.ANEW * model[1][list(path[1:])] + (1 - copying.ANEW) * stays
            copies = np.where(donors[range(6), path] == bases, 1, model[2])
            total += model[1][path[0]] * moves.prod() * copies.prod()
        return -np.log(total)

    before, whole = copying.forward(*model, bases)
    assert whole == pytest.approx(nats(bases), abs=1e-4)
    changed = bases.copy()
    changed[2:4] = 3 - changed[2:4]
    around, blocks = (before, copying.backward(*model, bases)), np.array([changed[1:5], bases[1:5]])
    prices = copying.block_prices(model, around, bases, np.array([1, 1]), blocks)
    assert prices == pytest.approx([nats(changed) - nats(bases), 0], abs=1e-4)


@pytest.mark.parametrize("points", [36, -36])
def test_no_read_is_too_long_for_the_scores(points):
    peaks = 250 * warps.BLOCK
    table = np.full((5, 4 * peaks + 200), points, np.int16)
    column = np.zeros((1, peaks), np.uint8), np.arange(peaks, dtype=np.float32)[None]
    search = np.array([0]), np.array([0]), warps.BAND, (0, peaks), np.zeros(200, np.int16)
    ends = warps.score_columns(table, *column, *search)
    # A hopeless score is held at a floor, and must not wrap around to a good one.
    assert (ends == points * peaks).all() if points > 0 else (ends <= -warps.ROOM).all()


def test_a_long_read_is_fitted_to_its_end(simulate, solve, read_of):
    outcome = solve(simulate(PAIR, length=1130))
    assert outcome.reads[0].first_base + outcome.reads[0].measured.shape[1] / 4 > 1100
    for member, species in zip(outcome.members, PAIR, strict=True):
        own = other_strand(member.sequence).upper().encode()
        assert len(own) > 1050 and distance(own, to_letters(read_of(species)), "infix") <= 1


def test_a_dictionary_of_800_bases_still_gives_a_long_sequence(refseq, simulate, read_of):
    arrays = {name: np.asarray(getattr(refseq, name)) for name in READS}
    arrays |= {name: arrays[name].clip(max=800) for name in ("own_span", "lengths")}
    arrays["bases"] = arrays["bases"][:, :800].copy()
    short = draw_dictionary(refseq.primer, refseq.model, refseq.records, arrays)
    (member,) = solve_with(simulate({"Helicobacter pylori": 1}, length=1000), short).members
    own = other_strand(member.sequence).upper().encode()
    assert member.species == "Helicobacter pylori" and len(own) > 850
    assert distance(own, to_letters(read_of("Helicobacter pylori")), "infix") <= 2


@pytest.mark.parametrize(("place", "lost"), [(150, 1), (300, 7), (450, -3), (500, 23)])
def test_a_mixture_that_begins_mid_read_is_fitted_and_told(refseq, read_of, solve, place, lost):
    one = read_of("Helicobacter pylori")
    other = np.r_[one[:place], one[: max(-lost, 0)], one[place + max(lost, 0) :]]
    rng = np.random.default_rng(0)
    outcome = solve(simulate_trace([one, other], [0.55, 0.45], refseq.model, rng, drift=0.05))
    (fit,) = outcome.reads
    assert fit.first_base + fit.measured.shape[1] / 4 > 720 and outcome.explained > 0.95
    assert outcome.status == "warning" and "two sequences" in outcome.notes[0]
    assert int(outcome.notes[0].split()[3]) == pytest.approx(place, abs=30)


def test_strong_signal_that_nothing_fits_is_never_pure_in_silence(refseq, read_of, solve):
    rng = np.random.default_rng(0)
    head = read_of("Helicobacter pylori")[:330]
    reads = [np.r_[head, rng.integers(0, 4, 600, np.uint8)] for _ in range(4)]
    outcome = solve(simulate_trace(reads, [0.25] * 4, refseq.model, rng, drift=0.05))
    assert outcome.members[0].genus == "Helicobacter" and outcome.status == "warning"


def test_a_sequence_that_is_barely_like_any_record_is_no_fit(refseq, read_of, solve):
    rng, bases = np.random.default_rng(0), read_of("Helicobacter pylori")
    bases[130:] = rng.integers(0, 4, len(bases) - 130)
    outcome = solve(simulate_trace([bases], [1], refseq.model, rng))
    assert outcome.call == "no fit" and len(outcome.sequence) > 600


def test_the_log_tells_the_story_of_a_sample(data, tmp_path):
    command = [sys.executable, "-m", "bcs_dask", "run", data / "blends/1492R/pond-02-01.ab1"]
    story = subprocess.run(
        [*command, "--out", tmp_path],
        env=os.environ | {"BCS_LOG": "debug"},
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    assert "A new member gains" in story and "reading of" in story and "Herbaspirillum" in story


def test_a_dictionary_that_was_solved_with_can_be_freed(simulate, refseq):
    dictionary = replace(refseq)
    assert len(solve_with(simulate(PAIR), dictionary).members) == 2
    watched = weakref.ref(dictionary)
    del dictionary
    prior._relatives.cache_clear()  # It holds the last few, and no more.
    gc.collect()
    assert watched() is None
