"""Records under a sequence, against edit distances from another library."""

import numpy as np
import pytest

from bcs_dask.naming.comparison import compare
from bcs_dask.naming.kernels import KINDS
from bcs_dask.naming.member import stretches_of
from bcs_dask.short_reads.gene_store import genes_of
from tests.edits import edits_within
from tests.reference.genes import mutated, other_strand, random_gene, records_of

GENE = random_gene(0, 1200)


def compared(sequence, **records):
    found = compare(stretches_of(sequence, genes_of(records_of(**records)).for_naming))
    return found, found and {name: row for row, name in enumerate(found.species)}


def edited(gene, count, rng):
    letters = list(gene)
    for place in sorted(rng.choice(np.arange(60, len(gene) - 60), count, False), reverse=True):
        letters[place] = rng.choice(["", "A", "C", "G", "T", letters[place] + "T"])
    return "".join(letters)


@pytest.mark.parametrize("seed", range(5))
def test_edits_are_those_of_an_independent_aligner_on_either_strand(seed):
    rng = np.random.default_rng(seed)
    records = {f"r{count}": edited(GENE, count, rng) for count in (0, 1, 5, 20, 60)}
    for query in (GENE[30:1150], other_strand(GENE[30:1150])):
        found, rows = compared(query, **records)
        for name, record in records.items():
            expected = edits_within(GENE[30:1150], record)
            assert found.edits[rows[name]] == expected, name


def test_only_settled_and_definite_bases_are_compared():
    query = mutated(GENE[:600], 100, 300)
    query = query[:290] + query[290:310].lower() + "NR" + query[312:]
    found, rows = compared(query, own=GENE[:400] + "NYN" + GENE[403:])
    assert (found.edits[rows["own"]], found.compared[rows["own"]]) == (1, 600 - 20 - 2 - 3)


def test_a_short_record_takes_the_differences_of_its_relative():
    relative = mutated(GENE, 700, 900, 1000)
    found, rows = compared(
        mutated(GENE, 200), short=relative[:650], relative=relative, own=mutated(GENE, 300)
    )
    assert found.edits[rows["short"]] == 1
    assert found.kinds[rows["short"], KINDS.index("not covered")] == 3


def test_a_base_that_one_record_alone_has_is_told_from_one_that_others_share():
    records = {f"r{k}": mutated(GENE, 100 + 7 * k, *[600] * (k < 3)) for k in range(12)}
    found, rows = compared(GENE, **records)
    counts = dict(zip(KINDS, found.kinds[rows["r0"]], strict=True))
    assert {kind for kind in KINDS if counts[kind]} == {
        "shared",
        "record alone, at a constant site",
    }


@pytest.mark.parametrize("query", ["", "N" * 500, GENE[:20], random_gene(1), "A" * 900])
def test_what_is_unrelated_or_too_short_has_no_comparison(query):
    assert compared(query, own=GENE)[0] is None
