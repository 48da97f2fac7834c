import pytest

from bcs_dask.variants.names import Neighbour, deepest_name, runners_up
from bcs_dask.variants.overlap import consensus, edits_in_overlap
from tests.variants.test_pooling import GENE, changed


def near(species, identity, tied=False, weight=2.0, domain="Bacteria", family="F"):
    lineage = f"d__{domain}; p__P; c__C; o__O; f__{family}; g__{species[0]}; s__{species}"
    return Neighbour(species, lineage, f"{species} record", identity, tied, weight)


NAMES = {
    "alone": ([near("A a", 1), near("A b", 0.99)], 0.99, "A a"),
    "tied in a genus": ([near("A a", 1), near("A b", 1, True)], 0.99, "A sp."),
    "tied across genera": ([near("A a", 1), near("B b", 1, True)], 0.99, "F"),
    "a lone record among others": ([near("A a", 1, weight=1), near("B b", 0.997)], 0.99, "F"),
    "within a genus": ([near("A a", 0.986), near("A b", 0.97), near("B b", 0.96)], 0.3, "A sp."),
    "beside a genus": ([near("A a", 0.986), near("A b", 0.985), near("B b", 0.96)], 0.3, "F"),
    "between families": ([near("A a", 0.96), near("B b", 0.955, family="E")], 0, "O"),
    "far from all": ([near("A a", 0.87)], 0, "C"),
    "a fungus": ([near("A a", 0.96, domain="Fungi")], 0, "A sp."),
}


@pytest.mark.parametrize(("neighbours", "confidence", "name"), NAMES.values(), ids=NAMES)
def test_the_deepest_name_that_holds(neighbours, confidence, name):
    assert deepest_name(neighbours, confidence)[0] == name


def test_a_guess_gets_no_genus():
    assert deepest_name([near("Coxiella burnetii", 1)], 0.06, presence=0.1) == ("C", "class")


def test_runners_up_are_other_species_nearest_first():
    neighbours = [near("A a", 1), near("B b", 0.9), near("A a", 0.99), near("A c", 0.985)]
    assert runners_up(neighbours) == ("A c (A c record, 98.5 %)", "B b (B b record, 90.0 %)")


def test_overhangs_are_no_edits_and_open_bases_are_not_sure():
    read = changed(changed(GENE[:500], 200), 300, case=str.lower)
    assert edits_in_overlap(read.encode(), GENE[100:].encode()) == (2, 1, 400)


def test_a_sure_base_goes_before_an_open_one():
    left = changed(GENE[:400], 330, case=str.lower)
    assert consensus(left, GENE[300:]) == GENE
    assert consensus(GENE[:300], GENE[350:]) is None
