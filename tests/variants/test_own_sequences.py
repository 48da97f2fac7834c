"""Joining, cutting, comparing and naming the sequences that a sample's reads show."""

import random
from itertools import permutations

import numpy as np
import pytest

from bcs_dask.reference.genes import probe_records, site_of
from bcs_dask.reference.letters import reverse_complement
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.variants.assembly import assembled, joined, with_gaps
from bcs_dask.variants.differences import differences
from bcs_dask.variants.graded import Graded
from bcs_dask.variants.ids import sequence_ids
from bcs_dask.variants.kept_ids import kept_ids
from bcs_dask.variants.known_words import end_of_counted_runs
from bcs_dask.variants.library import Library
from bcs_dask.variants.overlap import GAP, other_strand
from bcs_dask.variants.trimming import end_of_insert
from tests.edits import edits_between
from tests.variants.test_pooling import GENE, changed

FORWARD = resolve_primer("27F")


@pytest.fixture(scope="module")
def gene():
    return next(r.sequence for r in probe_records("refseq") if "GGGGGCCCGCAC" in r.sequence)


def read(letters, quality=40):
    return Graded(letters, letters.upper(), np.full(len(letters), quality))


@pytest.mark.parametrize(
    "slip",
    [changed(GENE[:400], 350), GENE[:350] + GENE[351:400], GENE[:350] + "T" + GENE[350:400]],
    ids=["a wrong base", "a lost base", "an extra base"],
)
def test_the_better_read_decides_and_agreement_adds_up(slip):
    for pair in permutations([read(slip, 15), read(GENE[300:], 40)]):
        both = joined(*pair)
        assert both.shown == GENE
        assert both.qualities[[100, 320, 600]].tolist() == [15, 55, 40]
        assert both.qualities[345:355].min() == 25


def test_two_good_reads_that_disagree_leave_the_base_open():
    both = joined(read(changed(GENE[:400], 350)), read(GENE[300:]))
    assert both.letters[350].islower() and both.qualities[350] == 0


def test_any_number_of_reads_in_any_order_give_one_sequence(gene):
    reads = [
        (FORWARD, read(gene[50:600])),
        (resolve_primer("515F"), read(gene[540:1000])),
        (resolve_primer("1492R"), read(other_strand(gene[950:1400]))),
    ]
    for order in permutations(reads):
        assert with_gaps(assembled(order)).letters == gene[50:1400]
    assert with_gaps(assembled(reads[::-2])).letters == gene[50:600] + GAP + gene[950:1400]


def test_the_facing_primer_and_vector_go_but_a_site_within_the_gene_stays(gene):
    facing = resolve_primer("907R")
    site = (
        reverse_complement(facing.sequence.encode())
        .decode()
        .translate(str.maketrans("KMRY", "GAAC"))
    )
    insert = gene[50 : site_of(facing).place - 80]
    assert end_of_insert(insert + site + GENE[:150], FORWARD) == len(insert)
    assert end_of_insert(gene[50:1200], FORWARD) == 1150


def test_a_late_read_ends_where_it_miscounts_a_run(gene):
    tail = gene[750:1050]
    assert end_of_counted_runs(tail, FORWARD) == len(tail)
    lost = end_of_counted_runs(tail.replace("GGGGGCCCGCAC", "GGGGGCCGCAC"), FORWARD)
    assert abs(lost - tail.index("GGGGGCCCGCAC") - 5) <= 5


@pytest.mark.parametrize("seed", range(10))
def test_differences_are_the_edits_where_two_overlap(seed):
    rng, other = random.Random(seed), GENE
    for place in sorted(rng.sample(range(150, 450, 20), 6), reverse=True):
        other = other[:place] + rng.choice(["", "A", "CG"]) + other[place + 1 :]
    found = differences(GENE[:500], other[100:])
    assert found.bases == edits_between(GENE, other)
    assert found.compared == pytest.approx(400, abs=6)


def test_open_bases_and_gaps_beside_them_are_no_differences():
    other = changed(GENE, 200, case=str.lower)
    other = other[:399] + other[399].lower() + other[401:]
    assert differences(GENE, other).bases == 0
    assert differences(GENE[:300], GENE[350:]) == (0, 0)


def test_a_library_tells_held_from_new_and_from_too_little_to_tell():
    held = {
        "a": GENE,
        "b": other_strand(changed(GENE, 300)),
        "c": changed(GENE, *range(0, 700, 50)),
    }
    library = Library(held, most_differences=1)
    assert library.match(GENE[20:]) == ("held", ("a", "b"), "a", 0, 680)
    assert library.match(changed(GENE, 110, 210))[:4] == ("new", (), "a", 2)
    assert Library(held, 0).match(GENE).same == ("a",)
    assert library.match(GENE[:150]).status == "unclear"
    assert Library({"start": GENE[:300]}, 1).match(GENE[350:]).status == "unclear"


def test_ids_are_the_samples_names_and_all_differ():
    rows = [("A 1", True), ("A_1", True), ("A_1", True), ("=B/2", False), ("=B/2", False)]
    assert sequence_ids(rows) == ["A_1_2", "A_1", "A_1_m2", "_B_2_m1", "_B_2_m2"]


def test_the_first_id_stays_on_joining_and_most_rows_keep_it_on_parting():
    assert kept_ids([("a", "x"), ("b", "x"), ("b", "x")]) == {"x": "a"}
    assert kept_ids([("a", "x"), ("a", "y"), ("a", "y")]) == {"y": "a"}
