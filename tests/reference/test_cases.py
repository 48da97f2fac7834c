"""References, primers and names as labs bring them, with real traces."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

from bcs_dask.cli.main import main
from bcs_dask.reference.fasta import read_references

# One of each kind. The last test holds every style of reference.
CASES = {
    "reference-emu": "",
    "reference-silva-host": "says 'Oryza sativa'",
    "primer-m13": "tail",
    "members-abbreviated": "'E. coli' is taken for Escherichia coli",
}


@pytest.mark.parametrize("name", CASES)
def test_the_command_gives_the_right_species_and_says_what_it_assumed(
    data, tmp_path, monkeypatch, name
):
    monkeypatch.chdir(data / "cases")
    cases = json.loads((data / "cases" / "cases.json").read_bytes())
    case = next(case for case in cases if case["name"] == name)
    result = CliRunner().invoke(main, ["run", *case["arguments"], "--out", str(tmp_path)])
    assert result.exit_code == 0 and CASES[name] in result.output
    rows = pd.read_csv(tmp_path / "abundance.tsv", sep="\t").query("fraction >= 0.02")
    expected = case["expect"].get("species", {"skin-026": [["Corynebacterium macginleyi"]]})
    for sample, (accepted,) in expected.items():
        assert rows[rows["sample"] == sample]["species"].item() in accepted


def test_every_style_of_the_same_records_gives_the_same_species(data):
    folder = data / "cases" / "references"
    tables = {"emu": ["emu-taxonomy.tsv"], "ids": ["blca.taxonomy"]}
    expected = {
        record.sequence: record.species for record in read_references([folder / "ncbi.fasta"])
    }
    for path in folder.glob("*.fasta"):
        for record in read_references([path], [folder / t for t in tables.get(path.stem, [])]):
            is_misnamed = path.stem.startswith("silva") and record.genus == "Delftia"
            assert record.species == ("Delftia sp." if is_misnamed else expected[record.sequence])
            assert record.genus == record.species.split()[0]
