"""Short reads as other labs have them, through the command."""

import json

import pandas as pd
import pytest
from Bio import SeqIO
from click.testing import CliRunner

from bcs_dask.alignment import distance
from bcs_dask.cli.main import main

pytestmark = pytest.mark.slow

CASES = [
    *("long-amplicon", "poor-mate", "two-genes", "end-to-end", "spacer-left", "poly-g"),
    *("primer-pairs", "primer-merged", "primer-hifi", "rich-fungi", "unsorted"),
    *("names-f-r", "names-joined", "names-trimmed", "names-replicates"),
    *("sheet-manifest", "sheet-ampliseq"),
]


@pytest.fixture
def run(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(main, ["run", *map(str, arguments), "--out", str(tmp_path)])
        assert result.exit_code == 0, result.output
        table = tmp_path / "abundance.tsv"
        return " ".join(result.output.split()), table.exists() and pd.read_csv(table, sep="\t")

    return run


@pytest.mark.parametrize("name", CASES)
def test_each_member_is_one_row(data, run, monkeypatch, name):
    monkeypatch.chdir(data / "read-cases")
    cases = json.loads((data / "read-cases" / "cases.json").read_bytes())
    case = next(case for case in cases if case["name"] == name)
    output, rows = run(*case["arguments"])
    assert case["expect"].get("message", "") in output
    if expected := case["expect"].get("species"):
        found = rows.query("fraction >= 0.02").groupby("sample")["species"].agg(sorted)
        assert found.to_dict() == {s: sorted(n for (n,) in own) for s, own in expected.items()}


def test_a_dry_run_says_what_is_on_the_reads(data, run):
    cases = data / "read-cases"
    output, _ = run(*(cases / name for name in ("two-genes", "spacer-left", "poly-g")), "--dry-run")
    assert "16S: primer 515F, primer 806R; ITS: primer ITS3, primer ITS4" in output
    assert "0 to 2 bases in front" in output and "primer 805R, runs of G on" in output


def test_v3_v4_with_its_primers_has_one_row_for_its_main_sequence(data, run, tmp_path):
    output, rows = run(data / "more-reads" / "v3v4")
    assert "primer 341F, primer 805R" in output and rows["fraction"][0] > 0.7
    assert min(map(len, SeqIO.parse(tmp_path / "variants.fasta", "fasta"))) > 200  # no dimer


def test_whole_genes_keep_a_member_whose_copies_all_differ(data, run):
    _, rows = run(data / "more-reads" / "hifi")
    assert rows.query("genus == 'Clostridium'")["reads"].sum() == 23
    assert set(rows.query("genus == 'Bacillus'")["label"]) == {"Bacillus cereus group"}


def test_a_shallow_mock_of_fungi_gives_its_members(data, run, tmp_path):
    run(data / "more-reads" / "its2")
    found = [bytes(r.seq).upper() for r in SeqIO.parse(tmp_path / "variants.fasta", "fasta")]
    members = SeqIO.parse(data / "more-reads" / "its2-members.fasta", "fasta")
    edits = [min(distance(v, bytes(m.seq), "infix") for v in found) for m in members]
    assert sum(count <= 2 for count in edits) >= 25 and len(found) <= 26


def test_ion_torrent_gives_its_fungi_and_a_word_on_its_barcodes(data, run):
    output, rows = run(data / "more-reads" / "ion")
    assert "barcodes" in output and "host DNA" not in output
    assert {"Laetiporus", "Phialocephala", "Xylodon"} <= set(rows["genus"])
