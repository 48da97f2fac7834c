"""Known members and allele tables, from the user's files to a read and to an answer."""

import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.batch.dictionaries.catalog import ReferenceChoice, prepare_catalog
from bcs_dask.cli.main import main
from bcs_dask.errors import UsageError
from bcs_dask.reference.letters import to_codes
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.taxonomy.name_lists import read_names
from bcs_dask.traces.abif import encode_abif
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.read import decode_trace
from tests.reference.genes import SITE, mutated, other_strand, random_gene, spelt, write_fasta

pytestmark = pytest.mark.usefixtures("client")
COLI, SUBTILIS = random_gene(3), random_gene(4)
ADK_SITE, ADK = "TTGACCGTAGGCATCAAGCTGA", random_gene(5)


@pytest.fixture
def reference(tmp_path):
    genes = {
        "odd.1 Escherichia coli": mutated(COLI, 500),
        "usual.1 Escherichia coli": COLI,
        "again.1 Escherichia coli": COLI,
        "bsub.1 Bacillus subtilis": SUBTILIS,
    }
    return (write_fasta(tmp_path / "ref.fasta", {key: SITE + gene for key, gene in genes.items()}),)


def read(client, primer=SITE, locus=None, narrowed=(), **chosen):
    catalog = prepare_catalog(client, ReferenceChoice(**chosen), {(primer, locus)})
    return catalog.read("", np.empty(0), primer, locus, narrowed)


def test_members_from_sequences_keep_their_names_and_gain_a_genus(client, reference, tmp_path):
    own = mutated(COLI, 300)
    sequences = {"007 raw": "NNANNT" + own[40:], "Strain 1": other_strand(SUBTILIS)}
    sequences["Strain 2"] = random_gene(6)
    members = write_fasta(tmp_path / "members.fasta", sequences)
    known = read(client, reference=reference, members=members).known
    assert [(member.name, member.genus) for member in known] == [
        ("007", "Escherichia"),
        ("Strain 1", "Bacillus"),
        ("Strain 2", ""),
    ]
    assert spelt(known[0].bases) == SITE + own and known[2].bases is None

    narrowed = read(client, narrowed=("strain_1",), reference=reference, members=members).known
    assert [member.name for member in narrowed] == ["Strain 1"]
    with pytest.raises(UsageError, match="'7', which is not one of --members"):
        read(client, narrowed=("7",), reference=reference, members=members)


def test_members_by_name_get_the_usual_read_of_their_species(client, reference, tmp_path):
    members = tmp_path / "members.txt"
    members.write_text("escherichia_coli\nodd\nBacillus subtilis 168\n")
    known = read(client, reference=reference, members=str(members)).known
    assert [member.reference for member in known] == ["usual.1", "odd.1", "bsub.1"]
    assert read(client, narrowed=("odd",), reference=reference).known[0].reference == "odd.1"

    members.write_text("Bacilus subtilis\n")
    with pytest.raises(UsageError, match="members.txt.*Did you mean 'Bacillus subtilis'"):
        read(client, reference=reference, members=str(members))


@pytest.mark.parametrize(
    "content",
    [
        "# my strains\r\n\r\n Vibrio  sp. Süd \r\n007\r\n".encode("utf-16"),
        "Vibrio sp. Süd, 007".encode("utf-8-sig"),
        "Panel;\nNo;Species\n1;Vibrio sp. Süd\n;\n2;007\n".encode("cp1252"),
        '"Vibrio sp. Süd",pond\n007,soil\n'.encode(),
    ],
)
def test_lists_of_names_as_people_save_them(tmp_path, content):
    (tmp_path / "names").write_bytes(content)
    assert read_names(tmp_path / "names") == ["Vibrio sp. Süd", "007"]


def test_members_of_another_gene_need_no_reference(client, tmp_path):
    members = write_fasta(tmp_path / "members.fasta", {"a": SITE + COLI, "b": SITE + SUBTILIS})
    assert list(read(client, members=members).dictionary.records.ids) == ["a", "b"]


def test_real_pure_traces_are_given_to_the_primer_that_read_them(client, data, embedded, tmp_path):
    fasta = write_fasta(tmp_path / "ref.fasta", {r.id: r.sequence for r in embedded[::100]})
    (tmp_path / "pure").mkdir()
    for name, primer in (("forward", "27F"), ("reverse", "1492R")):
        shutil.copy(min((data / "isolates" / primer).iterdir()), tmp_path / "pure" / f"{name}.ab1")
    known = read(client, "1492R", reference=(fasta,), members=str(tmp_path / "pure")).known
    assert [member.name for member in known] == ["forward", "reverse"]
    assert known[0].pure_trace is None
    expected = choose_channels(
        decode_trace((tmp_path / "pure/reverse.ab1").read_bytes(), "")
    ).signal
    np.testing.assert_array_equal(known[1].pure_trace, expected)


def test_pure_traces_named_for_two_primers_are_one_member(client, embedded, tmp_path):
    fasta = write_fasta(tmp_path / "ref.fasta", {r.id: r.sequence for r in embedded[::100]})
    (tmp_path / "pure").mkdir()
    for level, primer in enumerate(("27F", "1510R"), start=1):
        channels = level * 100 * np.random.default_rng(0).random((4, 3000))
        (tmp_path / "pure" / f"Ec_{primer}.ab1").write_bytes(encode_abif(channels))
    (member,) = read(client, "1492R", reference=(fasta,), members=str(tmp_path / "pure")).known
    assert member.name == "Ec" and member.pure_trace.max() > 150


ALLELES = {1: ADK, 2: mutated(ADK, *range(100, 700, 40)), 3: mutated(ADK, *range(90, 700, 50))}
TABLE = (
    "Strain;16S;ADK;clade\nK-12;usual.1;1;x\nO157;usual.1;2;y\nNissle;usual.1;3;y\nB;bsub.1;-;\n"
)


@pytest.fixture
def scheme(reference, tmp_path):
    """As in MLST, the alleles lack the primer site. One sequence has it."""
    adk = {f"adk_{number}": allele[30:] for number, allele in ALLELES.items()}
    fasta = write_fasta(tmp_path / "adk.fasta", adk | {"genome": ADK_SITE + ADK})
    (tmp_path / "alleles.csv").write_text(TABLE)
    return {"reference": reference, "loci": {"adk": fasta}, "alleles": f"{tmp_path}/alleles.csv"}


def test_every_locus_lists_the_same_strains(client, scheme):
    ribosomal, adk = read(client, **scheme).dictionary, read(client, ADK_SITE, **scheme).dictionary
    assert ribosomal.records == adk.records and adk.records.are_strains
    assert list(adk.records.species) == ["K-12", "O157", "Nissle", "B"]
    assert adk.records.lineages[0].endswith("g__Escherichia; s__Escherichia coli")
    assert ribosomal.column_of_record.tolist() == [0, 0, 0, 1] and adk.column_of_record[3] == -1
    assert spelt(adk.bases[adk.column_of_record[1]]) == ADK_SITE + ALLELES[2]


def test_an_mlst_schemes_own_profiles_serve_as_the_table(client, scheme, tmp_path):
    (tmp_path / "alleles.csv").write_text("ST\tadk\tclonal_complex\n10\t1\tCC10\n131\t3\t\n")
    adk = read(client, ADK_SITE, **scheme).dictionary
    assert list(adk.records.species) == ["ST10", "ST131"]
    assert spelt(adk.bases[adk.column_of_record[1]]) == ADK_SITE + ALLELES[3]


def test_without_a_table_the_same_id_is_the_same_strain(client, tmp_path):
    loci = {
        "16S": write_fasta(tmp_path / "16s.fasta", {"one": SITE + COLI, "two": SITE + COLI}),
        "adk": write_fasta(tmp_path / "adk.fasta", {"two": ADK_SITE + ADK}),
    }
    adk = read(client, ADK_SITE, loci=loci).dictionary
    assert adk.records == read(client, loci=loci).dictionary.records
    assert list(adk.records.ids) == ["one", "two"] and adk.column_of_record.tolist() == [-1, 0]


@pytest.mark.parametrize(
    ("table", "locus", "message"),
    [
        (TABLE.replace(";2;", ";9;"), None, "line 3: the allele '9'"),
        (TABLE.replace("O157", "K-12"), None, "line 3: the strain 'K-12' is listed twice"),
        (TABLE.replace("ADK", "gyrB"), None, "no header row with the columns strain, adk"),
        (TABLE, "recA", "the loci are 16S, adk"),
    ],
)
def test_a_wrong_allele_table_is_explained(client, scheme, tmp_path, table, locus, message):
    (tmp_path / "alleles.csv").write_text(table)
    with pytest.raises(UsageError, match=message):
        read(client, locus=locus, **scheme)


def test_a_second_locus_tells_apart_strains_with_one_16s(scheme, model, tmp_path):
    rng, sheet = np.random.default_rng(0), ["file,sample,primer"]
    for site, genes in ((SITE, [COLI, COLI]), (ADK_SITE, [ALLELES[2], ALLELES[3]])):
        reads = [to_codes((site + gene).encode()) for gene in genes]
        trace = encode_abif(simulate_trace(reads, [0.7, 0.3], model, rng))
        (tmp_path / f"{site}.ab1").write_bytes(trace)
        sheet.append(f"{site}.ab1,gut,{site}")
    (tmp_path / "sheet.csv").write_text("\n".join(sheet))
    traces = sorted(tmp_path.glob("*.ab1"))
    bcs_dask.run(traces, tmp_path / "out", samples=tmp_path / "sheet.csv", **scheme)
    found = bcs_dask.composition(tmp_path / "out").loc["gut"].to_dict()
    assert found == pytest.approx({"O157": 0.7, "Nissle": 0.3}, abs=0.07)


def test_real_coi_traces_are_named_from_other_specimens_among_decoys(data, tmp_path):
    """Forward traces of a worm and a fly, against the base calls of reverse reads of others."""
    origins = pd.read_csv(data / "origins.tsv", sep="\t", index_col=0).iloc[:, 1]

    def file_of(read):
        return data / origins.index[origins.str.endswith(f"_{read}.ab1")].item()

    worm, fly = "Allolobophora chlorotica", "Drosophila melanogaster"
    specimens = {"ACHLO007-09": worm, "RBNII396-13": worm, "BBDCN941-10": fly}
    sequences, rng = {}, np.random.default_rng(0)
    for specimen, species in specimens.items():
        calls = spelt(bcs_dask.read_trace(file_of(f"{specimen}_2_R"))["call"].values)
        sequences[f"{specimen} {species}"] = calls
        inner = [place for place in range(40, len(calls) - 60) if calls[place] != "N"]
        for number in range(10):  # each as near as a sister species, at 4 %
            places = rng.choice(inner, len(calls) // 25, replace=False)
            sequences[f"{specimen}-{number} Decoy ficta"] = mutated(calls, *places)
    samples = {"ACHLO006-09": worm, "RBNII397-13": worm, "PHDIP946-11": fly, "TDWGB557-10": fly}
    traces = [shutil.copy(file_of(f"{name}_1_F"), tmp_path / f"{name}.ab1") for name in samples]

    options = ["--reference", write_fasta(tmp_path / "coi.fasta", sequences)]
    options += ["--primer", "GGTCAACAAATCATAAAGATATTGG", "--out", tmp_path / "out"]  # LCO1490
    result = CliRunner().invoke(main, ["run", *map(str, traces + options)])
    assert result.exit_code == 0, result.output
    found = bcs_dask.composition(tmp_path / "out")
    assert all(found.at[name, species] > 0.9 for name, species in samples.items())
