import pytest

from bcs_dask import UsageError
from bcs_dask.dictionary.typed_names import Names


@pytest.fixture(scope="module")
def names(embedded):
    return Names([record.id for record in embedded], [record.species for record in embedded])


def small(*species):
    return Names([str(number) for number in range(len(species))], species)


@pytest.mark.parametrize(
    "typed, taken",
    [
        ("Lactobacillus plantarum", "Lactiplantibacillus plantarum"),
        ("lactobacillus_brevis", "Levilactobacillus brevis"),
        ("Propionibacterium acnes", "Cutibacterium acnes"),
        ("Clostridium difficile 630", "Clostridioides difficile 630"),  # in another family now
        ("Eubacterium rectale", "Agathobacter rectalis"),
        ("Bacteroides vulgatus", "Phocaeicola vulgatus"),
        ("Enterobacter aerogenes", "Klebsiella aerogenes"),
        ("Bacillus megaterium", "Priestia megaterium"),
        ("Bacillus aryabhattai", "Priestia aryabhattai"),  # described after the old records
        ("Pseudomonas maltophilia", "Stenotrophomonas maltophilia"),
        ("Lactobacillus rhamnosum", "Lacticaseibacillus rhamnosus"),
        ("E. coli", "Escherichia coli"),
        ("e.coli K-12", "Escherichia coli K-12"),
        ("Staph aureus", "Staphylococcus aureus"),
        ("Lb. plantarum", "Lactiplantibacillus plantarum"),
        ("P. acnes", "Cutibacterium acnes"),
    ],
)
def test_a_former_or_short_name_is_understood_and_noted(names, embedded, caplog, typed, taken):
    found = names.find(typed)
    assert found.name == taken
    assert {embedded[record].species for record in found.records} == {" ".join(taken.split()[:2])}
    names.note([typed, "Bacillus subtilis"])
    assert [line.split(",")[0] for line in caplog.messages] == [f"{typed!r} is taken for {taken}"]


def test_an_ambiguous_name_lists_its_choices(names):
    with pytest.raises(UsageError, match="Staphylococcus aureus, Streptomyces aureus"):
        names.find("S. aureus")
    assert small("Staphylococcus aureus").find("S. aureus").records == [0]


def test_a_reference_may_be_older_than_the_name():
    found = small("Lactobacillus plantarum").find("Lactiplantibacillus plantarum")
    assert found.name == "Lactobacillus plantarum"


@pytest.mark.parametrize(
    "typed, reference",
    [
        ("Mycoplasma ovis", "Mycoplasma bovis"),
        ("Lactobacillus panis", "Lactobacillus apis"),
        ("Campylobacter coli", "Escherichia coli"),
        ("Streptacidiphilus griseus", "Streptomyces griseus"),  # a namesake in its family
        ("Lactobacillus lactis", "Leuconostoc lactis"),
        ("Enterococcus faecalis", "Enterococcus faecium"),
        ("Halobacillus halophilus", "Virgibacillus halophilus"),  # both are in use
    ],
)
def test_another_organism_is_neither_taken_nor_hinted_at(typed, reference):
    with pytest.raises(UsageError, match="no species or id") as error:
        small(reference).find(typed)
    assert reference not in str(error.value)


@pytest.mark.parametrize("typed", ["Escherichia colli", "Escherichia coil", "Eschericia coli"])
def test_a_slip_gets_a_hint(names, typed):
    with pytest.raises(UsageError, match="Did you mean 'Escherichia coli'"):
        names.find(typed)
