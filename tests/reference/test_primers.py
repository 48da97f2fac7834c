import pytest
from Bio.SeqUtils import nt_search

from bcs_dask.dictionary.probes import primer_probes
from bcs_dask.errors import UsageError
from bcs_dask.reference.genes import gene_of
from bcs_dask.reference.primers import (
    COMMON_PRIMERS,
    DETECTED_PRIMERS,
    Primer,
    note_tails,
    resolve_primer,
)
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


@pytest.mark.parametrize(
    ("text", "name", "tail"),
    [
        ("CAGGAAACAGCTATGACC TACGGYTACCTTGTTACGACTT", "1492R", "M13"),
        ("caggaaacagctatgac cctacgggnggcwgcag", "341F", "M13"),
        ("GTAAAACGACGGCCAG AGAGTTTGATCCTGGCTCAG", "27F", "16 bases"),
        ("TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG CCTACGGGNGGCWGCAG", "341F", "Illumina"),
        (
            "AATGATACGGCGACCACCGAGATCTACACGCT AGCCTTCGTCGC TATGGTAATT GT GTGYCAGCMGCCGCGGTAA",
            "515F",
            "56 bases",
        ),
        (f"TGTAAAACGACGGCCAGT{PRIMER.sequence}", PRIMER.sequence, "M13"),
        (f"ACACTCTTTCCCTACACGACGCTCTTCCGATCTNNNN{PRIMER.sequence}", PRIMER.sequence, "Illumina"),
        ("M13F-27F", "27F", "M13F"),
        ("ITS4_M13", "ITS4", "M13"),
        ("TGTAAAACGACGGCCAGT", "TGTAAAACGACGGCCAGT", ""),  # M13 itself, for a vector
        ("GAAGAGTTTGATCATGGCTCAG", "GAAGAGTTTGATCATGGCTCAG", ""),
    ],
)
def test_a_tailed_primer_is_used_by_the_part_that_binds(caplog, text, name, tail):
    assert resolve_primer(text).name == name
    note_tails([text, text, None])
    assert [f"tail ({tail})" in line for line in caplog.messages] == [True] * bool(tail)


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


def test_each_detected_primer_has_diverse_probes_of_its_gene(model):
    probes = primer_probes(model)
    assert list(probes) == [primer.name for primer in DETECTED_PRIMERS]
    for name, probe in probes.items():
        lineages = probe.records.lineages
        assert all(x.startswith("d__Fungi") == name.startswith("ITS") for x in lineages)
        assert len(probe.bases) >= (250 if name.startswith("ITS") else 64)
    assert len({lineage.split(";")[1] for lineage in probes["27F"].records.lineages}) >= 12


@pytest.mark.parametrize(
    ("text", "gene"),
    [
        ("ACGGGCGGTGTGTRC", "refseq"),  # 1392R
        ("TTCCGGTTGATCCYGCCGGA", "refseq"),  # for archaea
        ("AAGGAGGTGATCCAGCCGCA", "refseq"),  # 1541R, next to the 16S gene's twin of ITS1's site
        ("its1-f", "refseq-its"),
        ("ITS5", "refseq-its"),
        ("ITS2", "refseq-its"),
        ("GTGARTCATCGAATCTTTG", "refseq-its"),  # fITS7
        (PRIMER.sequence, None),
    ],
)
def test_a_primer_chooses_the_embedded_reference(text, gene):
    assert gene_of(resolve_primer(text)) == gene
