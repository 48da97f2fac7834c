from dataclasses import replace

import numpy as np
import pytest

from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.embedded import EMBEDDED
from bcs_dask.outcome import INSEPARABLE, TIED
from bcs_dask.peaks.draw import draw_trace
from bcs_dask.peaks.model import load_model
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.paper.method import reconstruct_paper
from bcs_dask.reconstruct.paper.pssm import LAST_OFFSET, MeasuredPssm
from bcs_dask.reconstruct.paper.scan import OffsetScan
from bcs_dask.reconstruct.reads import KnownMember, Read
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.letters import to_letters
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.traces.read import read_trace

PRIMER = resolve_primer("1510R")


@pytest.fixture(scope="module")
def dictionary():
    records = read_references([EMBEDDED])[::90]
    twin = replace(records[0], id="twin", species="Geminus alter")
    return make_dictionary([*records, twin], PRIMER, load_model())


@pytest.fixture(scope="module")
def papers_mix(data):
    return read_trace(data / "paper" / "3603_mix5-1510R.scf")["signal"].values


def ideal_trace(dictionary, fractions, offset):
    """The trace that the paper's model predicts of some records, fading along the read."""
    trace, j = 0, np.arange(1, dictionary.bases.shape[1] + 1)
    for record, fraction in fractions.items():
        bases = dictionary.bases[dictionary.column_of_record[record]]
        positions, heights = predict_peaks(dictionary.model.narrowed(), bases)
        scans = 12 * (positions + 1) + dictionary.model.drift * j * (j - 1) / 2
        trace += fraction * draw_trace(bases, scans - offset, heights, 0.4 * 12, 9000)
    return trace * np.linspace(2000, 500, 9000)


def test_preprocessing_follows_the_papers_equations():
    channels = np.random.default_rng(0).random((4, 9000)) * np.linspace(9, 1, 9000)
    normalised = channels / np.convolve(channels.sum(axis=0), np.ones(601) / 601, "same")
    first = 125 * 12 - 286
    expected = np.sqrt(normalised[:, first : first + 575 * 12].reshape(4, 575, 12).mean(axis=2))
    np.testing.assert_allclose(MeasuredPssm(channels).at(286), expected.T, atol=1e-9)


@pytest.mark.parametrize("offset", [0, 437, LAST_OFFSET])
def test_an_ideal_mixture_gives_its_members_and_its_offset(dictionary, offset):
    channels = ideal_trace(dictionary, {0: 0.65, 150: 0.35}, offset)
    outcome = reconstruct_paper(Read("ideal", channels, dictionary))
    first, second = outcome.members[:2]
    assert (outcome.call, outcome.status) == ("mixed", "ok")
    assert [first.species, second.species] == [dictionary.records.species[r] for r in (0, 150)]
    assert first.fraction == pytest.approx(0.65, abs=0.1)
    assert (first.alternatives, first.flags) == (("Geminus alter",), (TIED,))
    assert sum(member.fraction for member in outcome.members) == pytest.approx(1)
    (fit,) = outcome.reads
    assert fit.offset * 12 == pytest.approx(offset, abs=1)
    assert fit.shares.shape == (len(outcome.members), 4, 575)
    assert outcome.explained > 0.95 and outcome.gap <= 1e-6


def test_known_members_replace_the_reference(dictionary):
    one, other = (dictionary.bases[dictionary.column_of_record[r]] for r in (0, 150))
    known = KnownMember("a", one), KnownMember("b", other[:750]), KnownMember("c", one)
    read = Read(
        "pure", ideal_trace(dictionary, {0: 1}, 300), dictionary, (*known, KnownMember("d"))
    )
    outcome = reconstruct_paper(read)
    found = outcome.members[0]
    assert outcome.call == "pure"
    assert (found.species, found.alternatives, found.flags) == ("a", ("c",), (INSEPARABLE,))
    by_trace = reconstruct_paper(replace(read, known=(KnownMember("a", None, read.channels),)))
    assert "whole reference" in by_trace.notes[0]


@pytest.mark.parametrize("channels", [np.zeros((4, 9000)), np.ones((4, 2000)), np.ones((4, 0))])
def test_silent_and_short_traces_fail_plainly(dictionary, channels):
    outcome = reconstruct_paper(Read("bad", channels, dictionary))
    assert (outcome.call, outcome.status) == ("poor signal", "failed")


def test_another_gene_is_not_passed_as_sound(dictionary, data):
    channels = read_trace(data / "training" / "Hawaii2017" / "001.ab1")["signal"].values
    assert reconstruct_paper(Read("other", channels, dictionary)).status != "ok"


def test_the_papers_mix_fits_at_the_offset_of_its_known_composition(papers_mix, data):
    members = read_references([data / "paper" / "members.fasta"])
    dictionary = make_dictionary(members, PRIMER, load_model(data / "paper"))
    (fit,) = reconstruct_paper(Read("mix", papers_mix, dictionary)).reads
    assert (fit.first_base, fit.measured.shape) == (125, (4, 575))
    assert np.abs(fit.measured - fit.fitted).mean() <= 0.10
    equal_mix = np.sqrt(np.mean(dictionary.paper_pssm()[:, 125:700] ** 2, axis=0))
    measured = MeasuredPssm(papers_mix)
    known = np.argmin([np.sum((measured.at(o) - equal_mix) ** 2) for o in range(LAST_OFFSET + 1)])
    assert abs(fit.offset * 12 - known) <= 3


def test_coarse_to_fine_finds_what_the_exhaustive_scan_finds(papers_mix, dictionary):
    quick, whole = (OffsetScan(MeasuredPssm(papers_mix), dictionary.paper_pssm()) for _ in range(2))
    quick.coarse_to_fine()
    whole.exhaustive()
    assert len(whole.distances) == LAST_OFFSET + 1 > 6 * len(quick.distances)
    assert quick.best == whole.best
    for ours, theirs in zip(*(s.reconstruction(s.best) for s in (quick, whole)), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize(("tables", "count"), [("paper", 5), (None, 4)])
def test_the_papers_mix_with_only_its_members(papers_mix, data, tables, count):
    members = read_references([data / "paper" / "members.fasta"])
    dictionary = make_dictionary(members, PRIMER, load_model(tables and data / tables))
    assert len(reconstruct_paper(Read("mix", papers_mix, dictionary)).members) >= count
    # Its read lacks its start. A relative with a longer loop there would move it by a whole bin.
    staphylococcus = dictionary.bases[dictionary.column_of_record[4]]
    assert b"GCTCCAAATGGTTAC" in to_letters(staphylococcus[:100])
