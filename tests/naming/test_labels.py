"""Labels from made-up references, in which the right answer is plain."""

import math

import pytest

from bcs_dask.naming.labels import spelt
from bcs_dask.naming.member import named, stretches_of
from bcs_dask.naming.renown import best_known_first
from bcs_dask.outcome import RELATIVE, TIED, Member
from bcs_dask.reference.fasta import Record
from bcs_dask.short_reads.gene_store import genes_of
from bcs_dask.taxonomy.lineage import join_lineage
from tests.reference.genes import mutated, random_gene

ROOT = random_gene(0, 1400)


def descendant(gene, first, count):
    """Differs at ``count`` places. Each ``first``, from 0 to 12, has places of its own."""
    return mutated(gene, *range(50 + first, 1350, 13)[:count])


ALPHA, BETA = descendant(ROOT, 0, 60), descendant(ROOT, 1, 60)
EPITHETS = ("una", "dua", "tria", "quarta", "quinta")
GENES = {
    f"{genus} {epithet}": descendant(gene, 2 + place, 15)
    for genus, gene in (("Alphia", ALPHA), ("Betia", BETA))
    for place, epithet in enumerate(EPITHETS)
}
UNA = GENES["Alphia una"]


def name(sequence, more=None, presence=1.0):
    records = []
    for number, (species, gene) in enumerate([*GENES.items(), *(more or ())]):
        genus = species.split()[0]
        above = ["Bacteria", "P", "C", *(["O2", "F2"] if genus == "Staphylococcus" else ["O", "F"])]
        lineage = join_lineage([*above, genus, species])
        records.append(Record(f"r{number}", gene, species, genus, lineage))
    member = Member.unnamed(sequence, 1, (1, 1), presence)
    return named(member, stretches_of(sequence, genes_of(records).for_naming))


@pytest.mark.parametrize("differences", [0, 2])
def test_a_strain_near_one_species_gets_it(differences):
    member = name(descendant(UNA, 9, differences))
    assert (member.label, member.name, member.rank) == ("Alphia una", "Alphia una", "species")
    assert member.candidates == ("Alphia una",) and not member.flags
    assert member.confidence == member.label_confidence > 0.9
    assert (member.differences, member.compared) == (differences, 1400)
    assert member.identity == 1 - differences / 1400


def test_one_difference_decides_nothing():
    member = name(UNA, [("Alphia gemella", descendant(UNA, 9, 1))])
    assert (member.label, member.name) == ("Alphia una / gemella", "Alphia sp.")
    assert (member.species, member.alternatives) == ("Alphia una", ("Alphia gemella",))
    assert member.flags == (TIED,)


def test_a_new_species_stops_at_its_genus():
    member = name(descendant(ALPHA, 9, 15))
    assert (member.label, member.rank, member.candidates) == ("Alphia sp.", "genus", ())
    assert member.confidence < 0.4 < 0.9 < member.label_confidence
    assert RELATIVE in member.flags


def test_a_new_genus_gets_none():
    assert name(descendant(ROOT, 9, 60)).rank in ("family", "order", "class", "phylum", "domain")


def test_a_record_that_is_filed_in_another_order_is_passed_over_however_well_known():
    member = name(UNA, [("Staphylococcus aureus", UNA), ("Alphia una", UNA)])
    assert (member.label, member.species) == ("Alphia una", "Alphia una")


def test_a_record_without_a_species_is_no_candidate():
    assert name(UNA, [("Alphia sp.", UNA)]).candidates == ("Alphia una",)


@pytest.mark.parametrize(("presence", "rank"), [(0.7, "genus"), (0.4, "family"), (0.1, "order")])
def test_a_member_that_may_not_be_there_gets_a_shallower_name(presence, rank):
    member = name(UNA, presence=presence)
    assert (member.rank, member.candidates) == (rank, ())
    assert member.confidence <= member.label_confidence <= presence


def test_open_bases_count_for_less_and_not_at_all_in_the_identity():
    noisy = descendant(UNA, 9, 12)
    doubted = "".join(a if a == b else a.lower() for a, b in zip(noisy, UNA, strict=True))
    assert (name(doubted).identity, name(doubted).bases) == (1, 1388)
    assert (name(doubted).label, name(noisy).label) == ("Alphia una", "Alphia sp.")


def test_an_unrelated_sequence_is_unclassified():
    member = name(random_gene(5))
    assert (member.label, member.rank, member.confidence) == ("unclassified", "", 0)
    assert math.isnan(member.identity)


WORDING = {
    "Streptococcus mitis / oralis": "Streptococcus oralis, Streptococcus mitis",
    "Yersinia pseudotuberculosis / pestis": "Yersinia pestis, Yersinia pseudotuberculosis",
    "Bacillus cereus group": "Bacillus anthracis, Bacillus albus, Bacillus cereus, Bacillus luti",
    "Escherichia coli / Shigella": "Shigella sonnei, Shigella boydii, Escherichia fergusonii, "
    "Escherichia coli",
    "Aa a and relatives": "Aa a, Bb b, Cc c, Dd d",
}


@pytest.mark.parametrize("label", WORDING)
def test_a_group_is_called_after_its_best_known_ordinary_species(label):
    by_genus = {}
    for species in WORDING[label].split(", "):
        by_genus.setdefault(species.split()[0], []).append(species)
    equal = dict.fromkeys(WORDING[label].split(", "), 0)
    assert spelt(best_known_first(by_genus, equal)) == label


@pytest.mark.parametrize("far", [5.0, 5.000000000000001])  # one real read, on ARM and on x86
def test_the_last_bit_of_a_sum_does_not_name_the_group(far):
    behind = {"Streptococcus sanguinis": 0, "Streptococcus mitis": far}
    ordered = best_known_first({"Streptococcus": list(behind)}, behind)
    assert ordered["Streptococcus"][0] == "Streptococcus mitis"


def test_a_famous_species_that_fits_worse_does_not_name_the_group():
    behind = {"aureus": 3, "equorum": 0, "xylosus": 0, "succinus": 1}
    behind = {f"Staphylococcus {epithet}": far for epithet, far in behind.items()}
    ordered = best_known_first({"Staphylococcus": list(behind)}, behind)
    assert spelt(ordered) in ("Staphylococcus equorum group", "Staphylococcus xylosus group")
