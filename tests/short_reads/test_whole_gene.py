"""Several amplicons, and fragments."""

from dataclasses import replace

import numpy as np
import pytest

from bcs_dask.short_reads.fragments import solve as fragments
from bcs_dask.short_reads.gene_store import genes_of
from bcs_dask.simulate.communities import draw_community, score_community, whole_genes
from bcs_dask.simulate.reads import Library
from tests.short_reads.samples import changed, fastq, fractions, repeated, solve

SHARES = np.array([0.5, 0.3, 0.2])


@pytest.mark.parametrize(("design", "mark"), [("amplicons", 0.03), ("fragments", 0.05)])
def test_forty_species_are_found(embedded, all_genes, rng, design, mark):
    library = Library(design, 100, 60_000, paired=False)
    community, shares = draw_community(whole_genes(embedded), 40, [library], rng)
    outcome = solve(library.fastq([r.sequence.encode() for r in community], shares, rng), all_genes)
    truth = dict(zip((record.species for record in community), shares, strict=True))
    found, wrong, error = score_community(outcome.members, truth)
    assert found >= 38 and wrong <= 2 and error <= mark
    held = [m.fraction_low <= truth.get(m.species, 0) <= m.fraction_high for m in outcome.members]
    assert np.mean(held) > 0.7
    fit = outcome.short_reads["fit"]
    assert np.corrcoef(fit["observed"], fit["fitted"])[0, 1] > 0.98


def test_amplicons_differ_in_yield_and_one_misses_a_species(five, genes, rng):
    counts = {}
    for record, share in zip(five, SHARES, strict=False):
        products = Library("amplicons").products(record.sequence.encode())[1:4]
        for product, total in zip(products, (300, 3000, 1000), strict=True):
            if (record, total) != (five[0], 3000):
                counts[product[22:142]] = int(share * total)
    outcome = solve(fastq(repeated(counts), rng, paired=False), genes)
    assert outcome.short_reads["design"] == "several amplicons"
    expected = {record.species: share for record, share in zip(five, SHARES, strict=False)}
    assert fractions(outcome) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("paired", [False, True])
def test_fragments_give_the_sequence_of_a_strain_that_no_record_has(five, genes, rng, paired):
    strains = [record.sequence.encode() for record in five[:3]]
    strains[1] = changed(strains[1], range(200, 1300, 100))
    outcome = solve(
        Library("fragments", 100, 3000, paired=paired).fastq(strains, SHARES, rng), genes
    )
    assert [m.fraction for m in outcome.members] == pytest.approx(SHARES, abs=0.03)
    assert strains[1][100:-100].decode() in outcome.members[1].sequence
    assert [member.differences for member in outcome.members] == [0, 11, 0]


def test_a_record_between_two_members_takes_none_of_their_reads(five, rng):
    """It is offered first, as the reads hold all its words."""
    one = five[0].sequence.encode()
    other = changed(one, range(100, len(one) - 100, 60))
    sequences = {"between": one[:400] + other[400:], "one": one, "other": other}
    genes = genes_of(
        [replace(five[0], species=n, sequence=s.decode()) for n, s in sequences.items()]
    )
    library = Library("fragments", 100, 6000, 0.01, paired=False)
    outcome = solve(library.fastq([one, other], np.array([0.6, 0.4]), rng), genes)
    assert fractions(outcome) == pytest.approx({"one": 0.6, "other": 0.4}, abs=0.03)


def test_a_part_of_very_many_fragments_stands_for_all(five, genes, rng, monkeypatch):
    monkeypatch.setattr(fragments, "MOST_BASES", 150_000)
    strains = [record.sequence.encode() for record in five[:3]]
    library = Library("fragments", 100, 6000, paired=False)
    outcome = solve(library.fastq(strains, SHARES, rng), genes)
    assert [member.reads for member in outcome.members] == pytest.approx(6000 * SHARES, rel=0.15)
    assert outcome.explained > 0.99
