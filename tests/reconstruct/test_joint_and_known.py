"""Several reads of one sample, and samples whose members are listed."""

from dataclasses import replace

import numpy as np
import pytest

from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.outcome import CONTAMINANT, INSEPARABLE
from bcs_dask.reconstruct.reads import KnownMember, Read
from bcs_dask.reconstruct.sample import reconstruct
from bcs_dask.reference.letters import to_codes
from bcs_dask.reference.primers import Primer
from bcs_dask.simulate.traces import simulate_trace
from tests.reference.genes import PRIMER, SITE, mutated, random_gene, records_of

PAIR = {"Deinococcus radiodurans": 0.6, "Helicobacter pylori": 0.4}


def fractions(outcome):
    return {member.species: member.fraction for member in outcome.members}


@pytest.mark.parametrize("seed", range(3))
def test_escherichia_and_salmonella_come_apart_with_27f(simulate, solve, seed):
    mix = {"Escherichia coli": 0.6, "Salmonella enterica": 0.4}
    outcome = solve(*((simulate(mix, primer, seed), primer) for primer in ("1492R", "27F")))
    larger, smaller = outcome.members
    assert "Escherichia coli" in {larger.species, *larger.alternatives}
    assert smaller.species == "Salmonella enterica"
    assert smaller.fraction == pytest.approx(0.4, abs=0.06)
    assert [fit.primer for fit in outcome.reads] == ["1492R", "27F"]


def test_two_reads_from_one_primer_agree(simulate, solve):
    outcome = solve(simulate(PAIR), simulate(PAIR, seed=1, start=70))
    assert fractions(outcome) == pytest.approx(PAIR, abs=0.02) and outcome.status == "ok"


def test_a_failed_read_leaves_the_other_and_a_warning(simulate, solve):
    outcome = solve(simulate(PAIR), (np.zeros((4, 9000)), "27F"))
    assert fractions(outcome) == pytest.approx(PAIR, abs=0.03)
    assert outcome.status == "warning" and outcome.notes[0].startswith("27F: ")


def test_reads_of_different_tubes_are_a_warning(simulate, solve):
    outcome = solve(simulate(PAIR), (simulate({"Bacillus subtilis": 1}, "27F"), "27F"))
    assert any("disagree" in note for note in outcome.notes)
    # Each read shows its own members clearly, so only the fractions are in doubt.
    alone = solve(simulate(PAIR)).members
    assert {member.label for member in alone} < {member.label for member in outcome.members}


def solve_loci(model, strains, shares, *, exact):
    """Each strain has an allele, or none, for each of two made-up genes."""
    rng, reads = np.random.default_rng(0), []
    for locus, site in enumerate((SITE, SITE[::-1])):
        listed = {name: own[locus] and site + own[locus] for name, own in strains.items()}
        dictionary = make_dictionary(records_of(**listed), Primer(site, site), model)
        dictionary = replace(dictionary, records=replace(dictionary.records, are_strains=exact))
        genes = [to_codes((site + genes[locus]).encode()) for genes, _ in shares]
        channels = simulate_trace(genes, [share for _, share in shares], model, rng)
        reads.append(Read(site, channels, dictionary))
    return reconstruct(reads, method="refined", probes={})


def test_a_strain_that_shares_each_allele_with_another_is_found(refseq):
    one, two = random_gene(1), random_gene(2)
    many = range(100, 650, 8)
    strains = {"a": (one, two), "b": (mutated(one, *many), two), "c": (one, mutated(two, *many))}
    mix = {"a": 0.45, "b": 0.1, "c": 0.45}
    outcome = solve_loci(refseq.model, strains, [(strains[k], mix[k]) for k in mix], exact=True)
    assert fractions(outcome) == pytest.approx(mix, abs=0.04)


def test_a_reference_that_covers_one_read_still_competes(refseq):
    one, two = random_gene(1), random_gene(2)
    strains = {"partial": (one, ""), "whole": (mutated(one, 150, 300, 450, 600), two)}
    outcome = solve_loci(refseq.model, strains, [((one, two), 1)], exact=False)
    assert fractions(outcome) == {"partial": 1} and outcome.status == "ok"


@pytest.fixture
def listed(read_of):
    return lambda *names: tuple(KnownMember(f"my {name}", read_of(name)) for name in names)


def test_absent_members_get_zero_and_a_stranger_is_named(simulate, solve, listed):
    known = listed("Deinococcus radiodurans", "Bacillus subtilis")
    outcome = solve(simulate(PAIR), known=known)
    expected = {"my Deinococcus radiodurans": 0.6, "Helicobacter pylori": 0.4}
    assert fractions(outcome) == pytest.approx(expected | {"my Bacillus subtilis": 0}, abs=0.03)
    assert [CONTAMINANT in member.flags for member in outcome.members] == [False, True, False]
    assert outcome.members[2].fraction == 0 and outcome.status == "warning"


@pytest.mark.parametrize(("differences", "share"), [(0, 0.7), (1, 0.7), (1, 1), (6, 0.6), (6, 1)])
def test_close_members_are_separated_or_said_not_to_be(refseq, differences, share):
    gene = SITE + random_gene(1)
    genes = [gene, mutated(gene, *range(100, 100 + 90 * differences, 90))]
    codes = [to_codes(gene.encode()) for gene in genes]
    channels = simulate_trace(codes, [share, 1 - share], refseq.model, np.random.default_rng(0))
    dictionary = make_dictionary(records_of(gene=gene), PRIMER, refseq.model)
    known = tuple(map(KnownMember, "ab", codes))
    outcome = reconstruct([Read("", channels, dictionary, known)], method="refined", probes={})
    inseparable = differences == 0
    expected = {"a": 0.5, "b": 0.5} if inseparable else {"a": share, "b": 1 - share}
    assert fractions(outcome) == pytest.approx(expected, abs=0.1)
    assert all((INSEPARABLE in member.flags) == inseparable for member in outcome.members)
    assert (outcome.status == "warning") == inseparable
