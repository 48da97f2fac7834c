import pytest
from Bio.SeqUtils import nt_search

from bcs_dask.dictionary.probes import PROBES, binds_16s, primer_probes
from bcs_dask.errors import UsageError
from bcs_dask.reference.primers import COMMON_PRIMERS, Primer, resolve_primer
from tests.reference.genes import PRIMER, other_strand


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1510R", "1492R"),
        ("8f", "27F"),
        ("16S_27-F", "27F"),
        ("R806", "806R"),
        ("5'-ggg uug cgc ucg uug-3'", "1100R"),
    ],
)
def test_other_spellings_of_a_common_primer(text, name):
    assert resolve_primer(text).name == name


def test_a_typed_sequence_is_its_own_name_and_resolves_again():
    primer = resolve_primer("ggtcaacaaatcaiaaagayattgg")
    assert primer == Primer(*["GGTCAACAAATCANAAAGAYATTGG"] * 2) == resolve_primer(primer.name)


@pytest.mark.parametrize(("text", "cause"), [("1493R", "Name one of"), ("", "not"), ("ACG", "3 b")])
def test_what_is_no_primer_is_refused(text, cause):
    with pytest.raises(UsageError, match=cause):
        resolve_primer(text)


def test_the_common_primers_bind_e_coli_where_their_names_say(embedded):
    gene = next(
        r.sequence
        for r in embedded
        if r.species == "Escherichia fergusonii" and len(r.sequence) == 1542
    )
    for primer in COMMON_PRIMERS:
        site = primer.sequence if primer.name.endswith("F") else other_strand(primer.sequence)
        _, start = nt_search(gene, site)
        assert start - 2 <= int(primer.name[:-1]) <= start + len(site) + 2


def test_probes_are_the_same_diverse_records_for_every_primer(model):
    probes = primer_probes(model)
    assert list(probes) == [primer.name for primer in COMMON_PRIMERS]
    assert all((probe.column_of_record >= 0).sum() == PROBES for probe in probes.values())
    assert len({lineage.split(";")[1] for lineage in probes["27F"].records.lineages}) >= 12
    assert binds_16s(resolve_primer("ACGGGCGGTGTGTRC")) and not binds_16s(PRIMER)
