"""The tables and sequences, the terminal's summary and the Python calls."""

import csv
import io
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pytest
from Bio import SeqIO

import bcs_dask
from bcs_dask.api.output_folder import LOOKUPS
from bcs_dask.outcome import Outcome
from bcs_dask.report.page.plates import plate_maps
from bcs_dask.report.summary import summarize
from bcs_dask.report.tsv import defuse
from bcs_dask.sample_info import SampleInfo
from tests.report.outcomes import ODD_NAMES, gene_of, member, outcome, small_batch
from tests.results.stores import write_outputs, write_results


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_tables_list_every_member_and_every_sample(small):
    write_outputs(bcs_dask.open_results(small), small, LOOKUPS)
    abundance, samples = rows(small / "abundance.tsv"), rows(small / "samples.tsv")
    expected = [
        (name, m.species, m.fraction) for name, o in small_batch().items() for m in o.members
    ]
    assert [(r["sample"], r["species"], float(r["fraction"])) for r in abundance] == expected
    assert abundance[0]["alternatives"] == "Salmonella enterica"
    assert [r["status"] for r in samples] == ["ok", "ok", "warning", "failed"]
    assert [(r["explained"], r["mg/l"]) for r in samples[2:]] == [("0.95", "4"), ("", "1")]


def test_each_variant_has_a_row_and_a_sequence_and_so_has_a_read_that_fits_nothing(isolates):
    write_outputs(bcs_dask.open_results(isolates), isolates, LOOKUPS)
    sequences = {r.id: str(r.seq) for r in SeqIO.parse(isolates / "variants.fasta", "fasta")}
    variants = {row["variant"]: row for row in rows(isolates / "variants.tsv")}
    assert list(variants) == list(sequences)
    for row in rows(isolates / "abundance.tsv"):
        assert sequences[row["variant"]] == gene_of(row["species"])
        assert variants[row["variant"]]["name"] == row["name"]
    first = next(iter(variants.values()))
    assert (first["samples"], first["identity"]) == ("A1|A2|A3|B2", "0.9967")
    assert first["runners_up"] == "Vibrio owensii (NR_2.1, 98.7 %)"
    guess = next(row for row in variants.values() if row["species"] == "Coxiella burnetii")
    assert guess["lineage"].endswith("g__Coxiella; s__")
    unfitted = next(row for row in rows(isolates / "samples.tsv") if row["call"] == "no fit")
    assert sequences[unfitted["variant"]] == "GATTACA" * 30
    assert variants[unfitted["variant"]]["name"] == ""


def test_summary_gives_flags_and_limits_and_names_no_guess(isolates):
    text = summarize(bcs_dask.open_results(isolates), "out")
    assert "3 %  Coxiella sp., the species is not certain, trace" in text
    assert "burnetii" not in text
    assert "Bacillus subtilis, confidence 0.93, copies" in text
    assert "Detection limit: 1 %." in text
    assert "in variants.fasta" in text


def test_the_report_is_written_from_the_dataset_of_a_run(study):
    assert Path(bcs_dask.write_report(bcs_dask.open_results(study))) == study / "report.html"


def test_outputs_go_to_a_url(small):
    write_outputs(bcs_dask.open_results(small), "memory://report-test", LOOKUPS)
    memory = fsspec.filesystem("memory")
    assert memory.cat("/report-test/samples.tsv").startswith(b"sample\tstatus\tcall")
    memory.rm("/report-test", recursive=True)


@pytest.mark.parametrize(
    "name", ["=1+1", "@SUM(A1)", "+A1", "-2+3", "-1-1", "-SUM(A1:A2)", " =1", "＝1", "+a|'b'!A0"]
)
def test_a_formula_gets_an_apostrophe(name):
    assert defuse(name) == f"'{name}"


@pytest.mark.parametrize(
    "name", ["-ve control", "+ve_control-2", "-80 stock", "-20", "-1.5e-3", "-", "a=b", "007", ""]
)
def test_an_ordinary_name_is_kept(name):
    assert defuse(name) == name


def test_odd_names_break_no_row_and_the_store_keeps_them(odd):
    ds = bcs_dask.open_results(odd)
    write_outputs(ds, odd, LOOKUPS)
    for file in ("abundance.tsv", "samples.tsv"):
        lines = (odd / file).read_text(encoding="utf-8").splitlines()
        assert len(lines) == 1 + len(ODD_NAMES)
        assert len({line.count("\t") for line in lines}) == 1
        cells = [cell for row in csv.reader(lines, delimiter="\t") for cell in row]
        assert not [cell for cell in cells if cell.startswith("=")]
        changed = {row["sample"] for row in rows(odd / file)} - set(ODD_NAMES)
        assert changed == {"'=1+1", r"two\tcells\nand rows"}
    assert ds["sample"].values.tolist() == ODD_NAMES


def test_summary_of_few_samples_shows_the_composition(small):
    text = summarize(bcs_dask.open_results(small), "out/")
    assert "50 %  Enterobacteriaceae, confidence 0.93\n" in text
    assert "one of Escherichia coli or Salmonella enterica\n" in text
    assert "25 %  Bacteria, probably a species that the reference lacks" in text
    assert "empty well  [failed: poor signal]\n  There are no peaks." in text
    assert "4 samples: 1 pure, 2 mixed, 1 doubtful (1 of them mixed), 1 failed." in text
    assert "out/report.html" in text


def test_summary_of_many_samples_stays_short_and_puts_failures_first(tmp_path):
    warned = Outcome("pure", (member("Vibrio harveyi", 1.0),), notes=("Check it.",))
    batch = {f"s{number}": warned for number in range(40)}
    batch["red\x1b[31m"] = Outcome("unreadable", notes=("Not a trace file.",))
    text = summarize(write_results(tmp_path, batch), "out")
    assert text.startswith("red\\x1b[31m  [failed: unreadable]\n  Not a trace file.")
    assert "s0, s1, s2 and 37 more\n  Check it.\n\n" in text
    assert "Vibrio" not in text


def test_composition_sums_within_a_rank(small):
    expected = pd.read_csv(
        io.StringIO(
            "sample,Bacillaceae,Enterobacteriaceae,Vibrionaceae,Bacteria\n"
            "pond,0,0.5,0.5,0\ncolony,1,0,0,0\nsoil,0.75,0,0,0.25\nempty well,,,,\n"
        ),
        index_col=0,
    )
    table = bcs_dask.composition(small, rank="family")
    assert (list(table.index), list(table.columns)) == (
        list(expected.index),
        list(expected.columns),
    )
    np.testing.assert_allclose(table, expected)


def test_composition_of_chosen_samples(small):
    table = bcs_dask.composition(bcs_dask.open_results(small).sel(sample=["colony"]))
    assert table.to_dict() == {"Bacillus subtilis": {"colony": 1.0}}


def test_known_members_without_a_lineage_keep_the_users_names(tmp_path):
    members = [member(name, 0.5, genus="", lineage="") for name in ("strain 1", "strain 2")]
    ds = write_results(tmp_path, {"tube": outcome(*members)})
    assert list(bcs_dask.composition(ds)) == ["strain 1", "strain 2"]
    assert bcs_dask.composition(ds, rank="genus").to_dict() == {"unclassified": {"tube": 1.0}}


def test_an_unknown_rank_is_refused(small):
    with pytest.raises(bcs_dask.UsageError, match="Choose one of: domain, phylum"):
        bcs_dask.composition(small, rank="kingdom")


def test_plot_composition_stacks_each_sample_and_its_unexplained_signal_to_one(isolates):
    figure = bcs_dask.plot_composition(isolates, rank="genus")
    half_fitted = {bar.name: dict(zip(bar.y, bar.x, strict=True)).get(4, 0) for bar in figure.data}
    assert half_fitted == pytest.approx(
        {"Vibrio": 0.42, "Escherichia": 0.18, "unexplained": 0.4, "Bacillus": 0, "Coxiella": 0}
    )


def test_plot_fit_draws_trace_shares_and_residual(small):
    read = small_batch()["pond"].reads[0]
    lines = [line.y for line in bcs_dask.plot_fit(small, "pond").data if line.name == "G"]
    expected = [read.whole, read.fitted, *read.shares, read.measured - read.fitted]
    for line, trace in zip(lines, expected, strict=True):
        np.testing.assert_allclose(line, trace[2, ::2], atol=2e-3)


def test_a_fit_of_the_papers_method_shows_error_by_bin_and_residual_by_offset(tmp_path):
    members = [member(f"Vibrio sp{number}", 0.05) for number in range(20)]
    result = outcome(*members, steps=1)
    figure = bcs_dask.plot_fit(write_results(tmp_path, {"mix": result}), "mix")
    read, (error, scan) = result.reads[0], figure.data[-2:]
    np.testing.assert_allclose(error.y, np.abs(read.measured - read.fitted).mean(axis=0), atol=1e-3)
    assert scan.x[np.argmin(scan.y)] == 40
    titles = " ".join(note.text for note in figure.layout.annotations)
    assert all(words in titles for words in ("Error by bin", "by offset", "9 smaller members"))


@pytest.mark.parametrize(
    ("sample", "read", "words"),
    [("lake", 0, "no sample named"), ("empty well", 0, "no peaks"), ("pond", 1, "0 to 0")],
)
def test_plot_fit_says_why_it_cannot(small, sample, read, words):
    with pytest.raises(bcs_dask.UsageError, match=words):
        bcs_dask.plot_fit(small, sample, read=read)


def test_plate_maps_hide_no_sample():
    wells, files = ["A01", "a1", "P24", "Z9"], ["p1/a.ab1", "p1/b.ab1", "p2/c.ab1", "p2/d.ab1"]
    samples = [SampleInfo(file, (file,)) for file in files]
    assert [(m["name"], m["rows"], m["wells"]) for m in plate_maps(samples, wells)] == [
        ("p1 (1)", 8, [(0, 0, 0)]),
        ("p1 (2)", 8, [(0, 0, 1)]),
        ("p2", 16, [(15, 23, 2)]),
    ]
    samples = [SampleInfo("", metadata={"Plate": plate}) for plate in "xyyy"]
    assert [m["name"] for m in plate_maps(samples, wells)] == ["x", "y"]
