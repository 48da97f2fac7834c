import bz2
import gzip
import io
import lzma
import tarfile
import textwrap
import zipfile

import pytest
from Bio import SeqIO
from hypothesis import given
from hypothesis import strategies as st

from bcs_dask import UsageError
from bcs_dask.embedded import EMBEDDED
from bcs_dask.reference import fasta_entries
from bcs_dask.reference.fasta import read_references, references_digest
from tests.damage import damaged, seeded

CLEAN = ">a Vibrio fischeri Süd\nACGTRYN\nTTGA\n>b Bacillus subtilis\nGGCCT\n"
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
    "RNA": CLEAN.replace("T", "U").encode(),
    "lower case and gaps": CLEAN.replace("ACGTRYN", "..ac-gt ryn--").encode(),
    "CRLF": CLEAN.replace("\n", "\r\n\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").strip().encode(),
    "comments": ("; my strains\n" + CLEAN.replace("TTGA", "; checked\nTTGA")).encode(),
    "joined": CLEAN.replace(">", "\ufeff>").encode(),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode(),
}
LINEAGE = "d__Bacteria; p__; c__; o__; f__Vibrionaceae; g__Aliivibrio; s__Aliivibrio fischeri"
TABLES = {
    "QIIME 2": f"Feature ID\tTaxon\tConfidence\n#q2:types\tcategorical\na\t{LINEAGE}\t0.9\n",
    "no header": f"a\t{LINEAGE}\n",
    "commas": f"Strains of 2024\nid,lineage\na,{LINEAGE}\n",
    "semicolons": f'id;Taxonomy\na;"{LINEAGE}"\n',
    "LTP": '"a";"Aliivibrio fischeri";"d__Bacteria;f__Vibrionaceae;g__Aliivibrio";"type sp."\n',
    "BLCA": "a\tspecies:Aliivibrio fischeri;genus:Aliivibrio;family:Vibrionaceae;"
    "superkingdom:Bacteria;\n",
    "BOLD": "sampleid\tprocessid\tkingdom\tfamily_name\tgenus_taxID\tgenus_name\tspecies_name\n"
    "s1\ta\tBacteria\tVibrionaceae\t12\tAliivibrio\tAliivibrio fischeri\n",
    "a column for the species": "id,lineage,species\n"
    "a,d__Bacteria;f__Vibrionaceae;g__Aliivibrio,Aliivibrio fischeri ES114\n",
    "Emu, sorted otherwise": "species,genus,family,superkingdom,tax_id\n"
    "Aliivibrio fischeri,Aliivibrio,Vibrionaceae,Bacteria,a\n",
    "ranks": "ID,Kingdom,Phylum,Family,Genus,Species\n"
    "a,Bacteria,NA,Vibrionaceae,Aliivibrio,fischeri\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, table=None):
        (tmp_path / "ref.fa").write_bytes(content)
        (tmp_path / "tax.tsv").write_bytes(table or b"")
        return read_references([tmp_path / "ref.fa"], [tmp_path / "tax.tsv"] if table else [])

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_records(read, form):
    assert [(each.id, each.sequence, each.species, each.title) for each in read(FORMS[form])] == [
        ("a", "ACGTRYNTTGA", "Vibrio fischeri", "a Vibrio fischeri Süd"),
        ("b", "GGCCT", "Bacillus subtilis", "b Bacillus subtilis"),
    ]


@pytest.mark.parametrize("form", TABLES)
def test_a_table_goes_before_the_header_and_its_gaps_are_reported(read, caplog, form):
    first, second = read(CLEAN.encode(), TABLES[form].encode())
    assert (first.lineage, second.species) == (LINEAGE, "Bacillus subtilis")
    assert "1 record(s), such as 'b', not in the taxonomy table" in caplog.text


def test_qiime_artifacts(tmp_path):
    for name, text in (("dna-sequences.fasta", CLEAN), ("taxonomy.tsv", TABLES["QIIME 2"])):
        with zipfile.ZipFile(tmp_path / f"{name}.qza", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("5f0c/metadata.yaml", "uuid: 5f0c")
            archive.writestr("5f0c/provenance/action/action.yaml", "")
            archive.writestr(f"5f0c/data/{name}", text)
    records = read_references(
        [tmp_path / "dna-sequences.fasta.qza"], [tmp_path / "taxonomy.tsv.qza"]
    )
    assert (records[0].sequence, records[0].lineage) == ("ACGTRYNTTGA", LINEAGE)


@pytest.mark.parametrize(
    "header, row",
    [
        ("668:emu_db:7 []", "668"),
        ("668:emu_db:7", "668.0"),
        ("068_1 | Vibrio sp. | HMT-068 | Strain: 1", "68"),
        ("HMT-068_16S000001 HMT-068", "HMT-068"),
        ("lcl|LTP_06_2022|AliFisch [accession=X74702]", "X74702"),
        ("gi|5|ref|NR_029255.1| clone 5", "NR_029255"),
    ],
)
def test_a_table_may_list_a_record_by_its_taxon_or_accession(read, header, row):
    assert read(f">{header}\nACGT\n".encode(), f"{row}\t{LINEAGE}\n".encode())[0].lineage == LINEAGE


def test_a_table_of_ltp_has_its_lineage_in_a_later_column(read):
    lineage = "Bacteria;Pseudomonadota;Gammaproteobacteria;Vibrionales;Vibrionaceae;Vibrio"
    row = f"a\t1\t1500\tVibrio cholerae\ttype sp.\tVibrionaceae\t2\t{lineage}\t132\n"
    assert read(b">a\nACGT\n", row.encode())[0].lineage.endswith("g__Vibrio; s__Vibrio cholerae")


def packed(kind, files):
    stream = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(stream, "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
    else:
        with tarfile.open(fileobj=stream, mode=f"w:{kind}") as tar:
            for name, text in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(text.encode())
                tar.addfile(entry, io.BytesIO(text.encode()))
    return stream.getvalue()


@pytest.mark.parametrize("kind", ["zip", "", "gz", "bz2", "xz"])
def test_an_archive_gives_its_sequences_and_its_table(read, kind):
    clutter = {"db/README.txt": "Cite us.", "db/._seqs.fasta": "\0", "db/developer/all.fasta": ">z"}
    files = {**clutter, "db/seqs.fasta": CLEAN}
    assert read(packed(kind, files)) == read(CLEAN.encode())
    with_table = packed(kind, files | {"db/taxonomy.tsv": TABLES["QIIME 2"]})
    assert read(with_table)[0].lineage == read(with_table, with_table)[0].lineage == LINEAGE
    with pytest.raises(UsageError, match=r"2 files .*\(db/seqs.fasta, b.fa\). Unpack it"):
        read(packed(kind, files | {"b.fa": CLEAN}))


@pytest.mark.parametrize(
    "header, words",
    [
        ("7~Vibrio~fischeri", ["not recognised", "'>7~Vibrio~fischeri' was read as", "--taxonomy"]),
        ("x d__Bacteria;g__Vibrio;s__Zea_mays", ["says 'Zea mays'", "reported as 'Vibrio sp.'"]),
        ("AB123456.1 Uncultured bacterium clone 5", []),
    ],
)
def test_a_header_that_was_not_taken_at_its_word_is_shown(tmp_path, header, words):
    (tmp_path / "ref.fa").write_text(f">{header}\nACGT\n")
    notes = []
    read_references([tmp_path / "ref.fa"], note=notes.append)
    assert len(notes) == bool(words) and all(word in notes[0] for word in words)


def test_genus_and_species_agree_in_the_embedded_reference(embedded):
    for record in embedded:
        species, genus = (n.removeprefix("Candidatus ") for n in (record.species, record.genus))
        assert species.startswith((f"{genus} ", "[")) or genus in ("", species), record.id


def test_every_record_gets_its_own_id_and_a_name(read, caplog):
    headers = ["x", "x", "x#2", "", "Bacteria;Bacillota;", "y d__Bacteria;g__Vibrio;s__"]
    records = read("".join(f">{header}\nACGT\n" for header in headers).encode() + b">empty\n")
    assert [record.id for record in records] == ["x", "x#3", "x#2", "record4", "record5", "y"]
    assert [r.species for r in records[3:]] == ["record4", "unclassified Bacillota", "Vibrio sp."]
    assert "such as 'empty', left out" in caplog.text


@pytest.mark.parametrize("header, name", [(b"AJ1|S1\tw;x;y;z", "AJ1 S1"), (b"|", "unnamed")])
def test_an_id_that_stands_in_for_a_name_holds_no_separator(read, header, name):
    assert read(b">" + header + b"\nACGT\n")[0].species == name


def test_a_lab_adds_its_strains_to_the_embedded_reference(tmp_path):
    (tmp_path / "own.fa").write_text(">iso7 Bacillus novus\nACGT\n")
    *embedded, own = read_references([EMBEDDED, tmp_path / "own.fa"])
    assert len(embedded) == 26_877 + 979 + 192 + 35
    assert len({record.species for record in embedded[:26_877]}) == 20_347
    assert own.lineage.endswith("f__Bacillaceae; g__Bacillus; s__Bacillus novus")


def test_agrees_with_biopython(data):
    path = data / "paper" / "members.fasta"
    expected = [(each.id, str(each.seq).upper()) for each in SeqIO.parse(path, "fasta")]
    assert [(each.id, each.sequence) for each in read_references([path])] == expected


@pytest.mark.parametrize(
    "content, table, cause",
    [
        (b"", None, "ref.fa: it holds no sequences"),
        (b"LOCUS  X1\n", None, "ref.fa: this is not FASTA"),
        (b"7z\xbc\xaf\x27\x1c\0", None, "ref.fa: this is a 7z archive. Unpack it"),
        (b">p\nMKLVE\n", None, "ref.fa: the record 'p' has 'L'.*not protein"),
        (b">a\nACGT>b\nACGT\n", None, "ref.fa: .*header on a new line"),
        (FORMS["gzip"][:-12], None, "ref.fa: .*cut short"),
        (b">genome\n" + b"A" * 100_001, None, "ref.fa: .*'genome' is longer than the limit"),
        (b">\n" + b" " * 3_000_000, None, "ref.fa: .*longer than the limit"),
        (b">a\nACGT\n", b"z\tBacteria;\n", "tax.tsv: none of its ids, such as 'z'"),
        (b">a\nACGT\n", b"a\tBacteria;\na\tArchaea;\n", "tax.tsv: line 2 .*different lineage"),
        (b">a\nACGT\n", b"Feature ID\tTaxon\n", "tax.tsv: it holds no lineages"),
        (b">a\nACGT\n", b"Feature ID\tConfidence\na\t0.99\n", "tax.tsv: it holds no lineages"),
    ],
    ids=range(12),
)
def test_an_unusable_file_is_named_with_its_cause(read, content, table, cause):
    with pytest.raises(UsageError, match=cause):
        read(content, table)


def test_too_many_records(read, monkeypatch):
    monkeypatch.setattr(fasta_entries, "MAX_REFERENCES", 1)
    with pytest.raises(UsageError, match="more than the limit of 1 records"):
        read(CLEAN.encode())


def test_the_digest_follows_content_and_not_names(tmp_path):
    for name, text in (("a", CLEAN), ("b", CLEAN), ("c", CLEAN + "A")):
        (tmp_path / name).write_text(text, encoding="utf-8")
    a, b, c = (references_digest([tmp_path / name]) for name in "abc")
    assert a == b != c
    assert references_digest([tmp_path / "a"], [tmp_path / "c"]) != a


@seeded
@given(st.lists(st.text("ACGTNRY", min_size=1, max_size=30), min_size=1), st.integers(1, 40))
def test_round_trip_wherever_the_pieces_are_cut(read, monkeypatch, sequences, width):
    monkeypatch.setattr(fasta_entries, "MAX_REFERENCE_CHARACTERS", 70)
    text = "".join(f">{i}\n{textwrap.fill(bases, width)}\n" for i, bases in enumerate(sequences))
    assert [record.sequence for record in read(text.encode())] == sequences


@seeded
@given(
    damaged([*FORMS.values(), packed("", {"a.fa": CLEAN})]),
    st.none() | damaged([t.encode() for t in TABLES.values()]),
)
def test_corrupted_files_raise_nothing_but_a_message(read, content, table):
    try:
        records = read(content, table)
    except UsageError:
        return
    for record in records:
        assert record.species and record.lineage.count(";") == 6
