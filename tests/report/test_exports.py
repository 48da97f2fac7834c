"""Each export, loaded by its real reader or held against its specification."""

import csv
import re
import time
from collections import Counter
from pathlib import Path

import biom
import numpy as np
import openpyxl
import pandas as pd
import pytest
from Bio import Phylo, SeqIO
from biom.cli.table_validator import _validate_table
from click.testing import CliRunner
from scipy.sparse import csr_array, eye

import bcs_dask
from bcs_dask.cli.export import export
from bcs_dask.cli.main import main
from bcs_dask.outcome import Outcome
from bcs_dask.report.exports.phyloseq import phyloseq_files
from bcs_dask.report.exports.profile import Profile, distinct
from bcs_dask.taxonomy.lineage import RANKS
from tests.report.outcomes import ODD_NAMES, gene_of, member, short_read_batch, small_batch
from tests.results.stores import write_results

CHOICES = next(option.type.choices for option in export.params if option.name == "format")
FORMATS = [format for format in CHOICES if format != "genbank"]  # which needs real genes
# The tie of two genera counts under their family, and the relative under what is known of it.
GENERA = {
    ("pond", "Enterobacteriaceae"): 0.5,
    ("pond", "Vibrio"): 0.5,
    ("colony", "Bacillus"): 1.0,
    ("soil", "Bacillus"): 0.75,
    ("soil", "Bacteria"): 0.25,
}
VIBRIO = [
    "Bacteria",
    "Pseudomonadota",
    "Gammaproteobacteria",
    "Vibrionales",
    "Vibrionaceae",
    "Vibrio",
]


def exported(results, folder, format, rank="genus"):
    bcs_dask.export(results, folder / format, format=format, rank=rank)
    return folder / format


def cells(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t"))


def load_biom(path):
    valid, complaints = _validate_table(str(path), "2.1")
    assert valid, complaints
    return biom.load_table(path)


def test_biom(small, tmp_path):
    table = load_biom(exported(small, tmp_path, "biom"))
    assert {(s, t): table.get_value_by_ids(t, s) for t, s in table.nonzero()} == GENERA
    assert [name[3:] for name in table.metadata("Vibrio", "observation")["taxonomy"]] == VIBRIO
    assert list(table.ids()) == ["pond", "colony", "soil"]
    assert (table.metadata("soil")["status"], table.metadata("soil")["mg/l"]) == ("warning", "4")


def test_biom_holds_odd_names(odd, tmp_path):
    table = load_biom(exported(odd, tmp_path, "biom", "species"))
    assert set(ODD_NAMES) - set(table.ids()) == {"two\tcells\nand rows"}


@pytest.mark.parametrize("batch", ["small", "odd"])
def test_qiime2_files_agree_and_obey_the_metadata_rules(batch, request, tmp_path):
    folder = exported(request.getfixturevalue(batch), tmp_path, "qiime2", "species")
    table = load_biom(folder / "feature-table.biom")
    for file, axis, first in [
        ("metadata.tsv", "sample", "sample-id"),
        ("taxonomy.tsv", "observation", "Feature ID"),
    ]:
        header, *rows = cells(folder / file)
        ids = [row[0] for row in rows]
        assert header[0] == first
        assert ids == list(table.ids(axis))
        assert all(len(row) == len(header) for row in rows)
        assert all(name == name.strip() and name[0] not in "#=" for name in ids + header)
        assert "id" not in [name.lower() for name in ids + header]
    assert {len(taxon.split("; ")) for _, taxon, _ in cells(folder / "taxonomy.tsv")[1:]} == {7}


def test_a_sheets_columns_differ_from_ours_in_more_than_case(tmp_path):
    own = {"Status": "a", "sheet_status": "b", "pH": "7", "PH": "8", "SampleID": "x", "id": "y"}
    soil = {"soil": Outcome("pure", (member("Bacillus cereus", 1.0),))}
    results = write_results(tmp_path / "run", soil, metadata={"soil": own})
    book = openpyxl.load_workbook(exported(results, tmp_path, "xlsx").rename(tmp_path / "x.xlsx"))
    for header, row in (
        cells(exported(results, tmp_path, "qiime2") / "metadata.tsv"),
        cells(exported(results, tmp_path, "long")),
        book["samples"].values,
    ):
        found = {name.lower(): cell for name, cell in zip(header, row, strict=True)}
        assert len(found) == len(header) and set(own.values()) <= set(row)
        assert (found["status"], found["sheet_status"], found["ph"]) == ("ok", "b", "7")


def test_a_large_study_goes_to_phyloseq_in_seconds():
    names = [f"n{number}" for number in range(4000)]
    amounts, none = csr_array(eye(len(names))) / 4, [""] * len(names)
    table = pd.DataFrame({"genus": names}, names)
    start = time.process_time()
    files = phyloseq_files(Profile(amounts, amounts, table, table, none, none, []))
    assert time.process_time() - start < 3
    assert files["otu_table.tsv"].splitlines()[2] == b"n1\t0\t0.25" + b"\t0" * 3998


def test_a_member_counts_under_its_name_and_its_label_goes_with_it(tmp_path):
    def of_genus(label, fraction):
        facts = {"label": label, "name": "Bacillus sp.", "rank": "genus"}
        return member("Bacillus cereus", fraction, **facts)

    groups = of_genus("Bacillus cereus group", 0.7), of_genus("Bacillus subtilis group", 0.3)
    results = write_results(tmp_path / "run", {"soil": Outcome("mixed", groups)})
    assert bcs_dask.composition(results).to_dict("list") == {"Bacillus sp.": [1.0]}
    drawn = {bar.name for bar in bcs_dask.plot_composition(results).data}
    assert drawn == {"Bacillus cereus group", "Bacillus subtilis group"}
    both = "Bacillus cereus group|Bacillus subtilis group"
    for format in ("qiime2", "phyloseq"):
        bcs_dask.export(results, tmp_path / format, format=format)
    assert cells(tmp_path / "qiime2" / "taxonomy.tsv")[1][::2] == ["Bacillus sp.", both]
    assert cells(tmp_path / "phyloseq" / "labels.tsv")[1] == ["Bacillus sp.", both]
    table = biom.load_table(str(tmp_path / "qiime2" / "feature-table.biom"))
    assert table.metadata("Bacillus sp.", "observation")["label"] == both


def test_phyloseq_tables_agree(small, tmp_path):
    folder = exported(small, tmp_path, "phyloseq")
    (_, *samples), *rows = cells(folder / "otu_table.tsv")
    found = {
        (s, taxon): float(x) for taxon, *row in rows for s, x in zip(samples, row, strict=True)
    }
    assert {key: value for key, value in found.items() if value} == GENERA
    assert ["Vibrio", *VIBRIO] in cells(folder / "tax_table.tsv")
    assert [row[0] for row in cells(folder / "sample_data.tsv")[1:]] == samples
    read_by_r = set(re.findall(r"\w+\.tsv", (folder / "load.R").read_text()))
    assert read_by_r == {path.name for path in folder.glob("*.tsv")}


def test_krona(small, odd, tmp_path):
    rows = cells(exported(small, tmp_path, "krona"))
    assert {(row[1], row[-1]): float(row[0]) for row in rows} == GENERA
    assert ["0.5", "pond", *VIBRIO] in rows
    text = exported(odd, tmp_path, "krona", "species").read_text(encoding="utf-8")
    assert len(text.splitlines()) == len(ODD_NAMES)
    assert not re.search('[<>"]|\t=', text)


def read_cami(path):
    """Rows by sample, checked against the patterns of the specification, version 0.9.1."""
    field = r"[A-Za-z0-9.;,()_ -]"
    profiles = {}
    for block in path.read_text(encoding="utf-8").strip().split("\n\n"):
        lines = [line for line in block.split("\n") if not line.startswith("#")]
        sample = re.fullmatch(r"@SampleID:([A-Za-z0-9._]+)", lines[0])[1]
        assert sample not in profiles
        assert lines[1] == "@Version:0.9.1"
        ranks = re.fullmatch(r"@Ranks:([a-z|]+)", lines[2])[1].split("|")
        assert lines[3] == "@@TAXID\tRANK\tTAXPATH\tTAXPATHSN\tPERCENTAGE"
        profiles[sample] = [line.split("\t") for line in lines[4:]]
        totals = Counter()
        for taxid, rank, ids, names, percentage in profiles[sample]:
            for path in (ids, names):
                assert re.fullmatch(rf"{field}+(\|{field}*)*", path)
                assert path.count("|") == ranks.index(rank)
            assert ids.split("|")[-1] == taxid
            assert re.fullmatch(r"[0-9]+(\.[0-9]{0,6})?", percentage)
            totals[rank] += float(percentage)
        assert max(totals.values()) <= 100
    return profiles


def test_cami(small, odd, tmp_path):
    profiles = read_cami(exported(small, tmp_path, "cami"))
    assert {
        (sample, names.split("|")[-1]): float(percentage) / 100
        for sample, rows in profiles.items()
        for _, rank, _, names, percentage in rows
        if rank == "genus"
    } == {key: share for key, share in GENERA.items() if key[1] in ("Vibrio", "Bacillus")}
    assert [row[4] for row in profiles["soil"] if row[1] == "phylum"] == ["75.0000"]
    assert len(read_cami(exported(odd, tmp_path, "cami", "species"))) == len(ODD_NAMES)


def test_cami_percentages_are_not_rounded_past_a_hundred(tmp_path):
    sixths = tuple(member(f"Vibrio sp{number}", 1 / 6) for number in range(6))
    ds = write_results(tmp_path / "run", {"mix": Outcome("mixed", sixths)})
    assert read_cami(exported(ds, tmp_path, "cami", "species"))["mix"][-1][-1] == "16.6666"


def workbook(results, folder, rank):
    bcs_dask.export(results, folder / "wide.xlsx", format="xlsx", rank=rank)
    return openpyxl.load_workbook(folder / "wide.xlsx")


def test_xlsx_is_wide(small, tmp_path):
    book = workbook(small, tmp_path, "genus")
    (_, *taxa), *rows = book["genus"].values
    found = {(s, taxon): x for s, *row in rows for taxon, x in zip(taxa, row, strict=True) if x}
    assert found == GENERA
    assert rows[-1] == ("empty well", None, None, None, None)
    assert book.sheetnames == ["genus", "abundance", "samples"]


def test_xlsx_names_are_text_cells(odd, tmp_path):
    book = workbook(odd, tmp_path, "species")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert {"=1+1", "007", "-ve control"} <= {cell.value for cell in book["species"]["A"]}


# Those two hold abundance.tsv, whose column species is the nearest record's.
@pytest.mark.parametrize("format", [format for format in FORMATS if format not in ("xlsx", "long")])
def test_no_export_names_a_relative_or_a_guess_as_its_nearest_species(
    format, small, isolates, tmp_path
):
    for results, species in ((small, "ignotus"), (isolates, "burnetii")):
        if (results, format) == (small, "newick"):
            continue
        for path in bcs_dask.export(results, tmp_path / species, format=format):
            assert species.encode() not in Path(path).read_bytes()


def fasta(path):
    return {record.description: str(record.seq) for record in SeqIO.parse(path, "fasta")}


def tips(path):
    return {tip.name for tip in Phylo.read(path, "newick").get_terminals()}


@pytest.mark.parametrize("rank", ["variant", "species", "genus"])
def test_qiime2_has_a_sequence_and_a_tip_for_each_feature(rank, study, tmp_path):
    folder = exported(study, tmp_path, "qiime2", rank)
    features = set(load_biom(folder / "feature-table.biom").ids("observation"))
    sequences = fasta(folder / "sequences.fasta")
    assert features == set(sequences) == tips(folder / "tree.nwk")
    assert len(features) == (2 if rank == "genus" else 4)
    assert gene_of("Vibrio harveyi") in sequences.values()


def test_phyloseq_has_a_sequence_and_a_tip_for_each_taxon(study, tmp_path):
    folder = exported(study, tmp_path, "phyloseq", "species")
    headers = {header: header.partition(" ") for header in fasta(folder / "sequences.fasta")}
    assert {variant for variant, _, _ in headers.values()} == tips(folder / "tree.nwk")
    assert {headers[h][2]: letters for h, letters in fasta(folder / "sequences.fasta").items()} == {
        row[0]: gene_of(row[0]) for row in cells(folder / "otu_table.tsv")[1:]
    }


def test_the_tree_of_the_variants_joins_each_genus_first(study, tmp_path):
    tree = Phylo.read(exported(study, tmp_path, "newick"), "newick")
    ds = bcs_dask.open_results(study)
    genus_of = dict(zip(ds["variant"].values.tolist(), ds["genus"].values.tolist(), strict=True))
    assert sorted([genus_of[tip.name] for tip in half.get_terminals()] for half in tree.root) == [
        ["Bacillus"] * 2,
        ["Vibrio"] * 2,
    ]


def test_counts_are_given_only_where_every_sample_has_them(tmp_path):
    deep = write_results(tmp_path / "deep", short_read_batch())
    counts = [1_234_567, 411_522]
    assert load_biom(exported(deep, tmp_path, "biom")).data("deep").tolist() == counts
    for rows, column in (
        (cells(exported(deep, tmp_path, "krona")), 0),
        (cells(exported(deep, tmp_path, "phyloseq") / "otu_table.tsv")[1:], 1),
    ):
        assert [int(row[column]) for row in rows] == counts
    assert list(workbook(deep, tmp_path, "genus")["reads"].values)[1] == ("deep", *counts)

    both = write_results(tmp_path / "both", short_read_batch() | small_batch())
    np.testing.assert_allclose(load_biom(exported(both, tmp_path, "biom")).sum("sample"), 1)


def test_cleaned_names_stay_distinct_and_clean_ones_stay_as_they_are():
    names = distinct(["a b", "a_b", "a  b"], lambda name: re.sub(" +", "_", name))
    assert names == ["a_b_2", "a_b", "a_b_3"]


@pytest.mark.parametrize("format", FORMATS)
def test_the_command_writes_at_any_rank_and_builds_no_path_from_a_name(format, odd, tmp_path):
    for rank in (RANKS[0], RANKS[2], RANKS[-1]):
        out = tmp_path / rank / "new" / "out"
        call = ["export", str(odd), "--format", format, "--rank", rank, "--out", str(out)]
        result = CliRunner().invoke(main, call)
        assert result.exit_code == 0, result.output
        written = {path for path in (tmp_path / rank).rglob("*") if path.is_file()}
        assert written == {Path(line.removeprefix("Wrote ")) for line in result.output.splitlines()}
        assert len(written) <= 7


def test_wrong_calls_are_explained(small, tmp_path):
    (tmp_path / "file").touch()
    for results, out, format, words in [
        (small, tmp_path, "biom", "is a folder"),
        (small, tmp_path / "file", "qiime2", "is a file"),
        (small, tmp_path / "new", "csv", "not a format"),
        (tmp_path, tmp_path / "new", "biom", "holds no results"),
    ]:
        with pytest.raises(bcs_dask.UsageError, match=words):
            bcs_dask.export(results, out, format=format)
    with pytest.raises(bcs_dask.BcsError, match="no sequences"):
        exported(small, tmp_path, "newick")


def test_a_batch_of_failures_has_only_a_workbook(tmp_path):
    ds = write_results(tmp_path / "run", {"blank": Outcome("no fit", notes=("Nothing fits.",))})
    with pytest.raises(bcs_dask.BcsError, match="Every sample failed"):
        exported(ds, tmp_path, "biom")
    assert list(workbook(ds, tmp_path, "genus")["genus"].values) == [("sample",), ("blank",)]
