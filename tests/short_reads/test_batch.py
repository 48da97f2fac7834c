"""From files to tables, through ``bcs run``."""

import errno
import gzip
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import bcs_dask
from bcs_dask.batch import short_reads_task
from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.embedded import EMBEDDED_ITS
from bcs_dask.errors import TraceError
from bcs_dask.inputs.trace_files import find_files
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.traces.abif import encode_abif
from tests.short_reads.samples import fastq, repeated, v4


@pytest.fixture
def run(records, client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    (tmp_path / "few.fasta").write_text(
        "".join(f">{r.id} {r.species}\n{r.sequence}\n" for r in records)
    )

    def run(**options):
        bcs_dask.run("in", "out", **{"reference": "few.fasta"} | options)
        return [
            pd.read_csv(f"out/{name}.tsv", sep="\t", index_col="sample")
            for name in ("samples", "abundance")
        ]

    return run


@pytest.fixture
def write_reads(five, rng, tmp_path):
    def write_reads(stem, counts):
        molecules = repeated({v4(record): n for record, n in zip(five, counts, strict=False)})
        for mate, content in enumerate(fastq(molecules, rng), start=1):
            (tmp_path / "in" / f"{stem}_R{mate}_001.fastq.gz").write_bytes(gzip.compress(content))

    return write_reads


@pytest.mark.parametrize("add", [False, True])
def test_a_second_mate_that_comes_later_joins_the_first(run, write_reads, tmp_path, add):
    write_reads("gut_S1_L001", [200, 100])
    second = tmp_path / "in" / "gut_S1_L001_R2_001.fastq.gz"
    content = second.read_bytes()
    second.unlink()
    run(add=add)
    second.write_bytes(content)
    samples, rows = run(add=add)
    assert samples["files"].str.count("fastq").to_dict() == {"gut": 2}
    assert rows["reads"].tolist() == [200, 100]
    assert not (tmp_path / "out" / "earlier").exists()


def test_a_run_is_solved_resumed_and_exported_as_counts(run, write_reads, tmp_path, monkeypatch):
    write_reads("gut_S1_L001", [200, 100])
    write_reads("gut_S1_L002", [100, 100])
    write_reads("none_S2_L001", [])
    write_reads("cut_S3_L001", [200])
    cut = tmp_path / "in" / "cut_S3_L001_R2_001.fastq.gz"
    cut.write_bytes(cut.read_bytes()[:-100])
    samples, rows = run()
    assert samples["call"].to_dict() == {"cut": "unreadable", "gut": "mixed", "none": "poor signal"}
    assert cut.name in samples.loc["cut", "message"]
    assert rows["reads"].tolist() == [300, 200]
    bcs_dask.export("out", "table.xlsx", format="xlsx")
    assert {300, 200} <= set(pd.read_excel("table.xlsx", "reads").to_numpy().ravel())

    solved, solve = [], short_reads_task.solve_among
    monkeypatch.setattr(
        short_reads_task, "solve_among", lambda *given: solved.append(1) or solve(*given)
    )
    write_reads("cut_S3_L001", [200, 50])
    assert run()[1]["reads"].tolist() == [200, 50, 300, 200] and len(solved) == 1


def test_two_reads_are_a_row_where_another_sample_has_many(run, write_reads, monkeypatch):
    def reads(**options):
        return run(**options)[1]["reads"].groupby("sample").agg(list).to_dict()

    write_reads("a_S1_L001", [300, 2, 1])
    assert reads() == {"a": [300]}
    write_reads("b_S2_L001", [300, 200, 100, 50])
    together = {"a": [300, 2], "b": [300, 200, 100, 50]}
    assert reads() == together
    assert reads(pool=False) == together | {"a": [300]}
    assert reads() == together
    monkeypatch.setattr(short_reads_task, "solve_among", None)  # nothing is solved again
    assert reads() == together


def test_strays_from_samples_of_another_kind_are_no_rows(run, write_reads):
    write_reads("gut_S1_L001", [0, 300, 200, 200, 100])
    write_reads("mock_S2_L001", [500, 2, 1, 1, 1])
    assert run()[1].loc[["mock"], "reads"].tolist() == [500]


def test_a_second_gene_is_a_sample_that_follows_its_first(run, write_reads, five, rng, tmp_path):
    yeast = next(r for r in read_references([EMBEDDED_ITS]) if r.species == "Candida albicans")
    molecules = [yeast.sequence[-250:].encode()] * 300 + [v4(five[1])] * 100
    (tmp_path / "in" / "gut.fastq").write_bytes(fastq(molecules, rng, 250, paired=False)[0])
    (tmp_path / "sheet.csv").write_text("file,sample,day,total\ngut.fastq,gut,3,1000")
    expected = {"gut": "Candida", "gut_16S": "Bacillus"}
    for _ in range(2):
        samples, rows = run(reference=(), samples="sheet.csv", add=True)
        assert rows["genus"].to_dict() == expected and not (tmp_path / "out" / "earlier").exists()
    assert samples["day"].tolist() == [3, 3] and samples["total"].isna().tolist() == [False, True]
    (tmp_path / "in" / "gut.fastq").unlink()
    write_reads("skin_S1_L001", [100])
    assert run(reference=(), add=True)[0].index.tolist() == [*expected, "skin"]


def test_an_index_file_with_many_barcodes_gives_a_warning(run, five, rng, tmp_path):
    mates = fastq([v4(five[0])] * 200, rng)
    (indices,) = fastq([b"ACGTTGCAAC", b"TTGACCATGA"] * 100, rng, paired=False)
    for name, content in zip(("forward", "reverse", "barcodes"), [*mates, indices], strict=True):
        (tmp_path / "in" / f"{name}.fastq").write_bytes(content)
    assert "carry 2 barcodes" in run()[0]["message"].item()


def test_traces_and_reads_of_a_sample_are_solved_together(run, write_reads, five, model, tmp_path):
    dictionary = make_dictionary(five, resolve_primer("1492R"), model)
    bases = dictionary.bases[dictionary.column_of_record]
    sheet = ["file,sample"]
    for sample, members in {"same": [0, 1], "swapped": [0, 3]}.items():
        trace = simulate_trace(bases[members], [0.6, 0.4], model, np.random.default_rng(0))
        (tmp_path / "in" / f"{sample}.ab1").write_bytes(encode_abif(trace))
        write_reads(f"{sample}_S1_L001", [500, 490, 10])
        sheet += [f"{sample}.ab1,{sample}", f"{sample}_S1_L001_R1_001.fastq.gz,{sample}"]
    assert run(primer="1492R")[1]["reads"].isna().all()  # beside traces, FASTQ is clutter

    (tmp_path / "sheet.csv").write_text("\n".join(sheet))
    samples, rows = run(primer="1492R", samples="sheet.csv")
    same = rows.loc["same"]
    assert same["species"].tolist() == [record.species for record in five[:3]]
    assert 0.51 < same["fraction"].iloc[0] < 0.59 and same["reads"].tolist() == [500, 490, 10]
    assert samples["status"].to_dict() == {"same": "ok", "swapped": "warning"}
    message = samples.loc["swapped", "message"]
    assert "only the reads show Bacillus" in message and "only the traces show Pseudom" in message


def test_a_sheet_pairs_files_and_names_members(run, write_reads, five, tmp_path):
    write_reads("x", [200, 100])
    rows = [f"x_R{mate}_001.fastq.gz,gut,{five[0].species}|{five[3].species}" for mate in (1, 2)]
    (tmp_path / "sheet.csv").write_text("\n".join(["file,sample,members", *rows]))
    found = run(samples="sheet.csv")[1].loc["gut"]
    assert found["reads"].tolist() == [200, 100, 0] and "contaminant" in found["flags"].iloc[1]


def test_fungal_reads_need_no_option(run, rng, tmp_path):
    yeast = next(r for r in read_references([EMBEDDED_ITS]) if r.species == "Candida albicans")
    (content,) = fastq([yeast.sequence[-250:].encode()] * 200, rng, 250, paired=False)
    (tmp_path / "in" / "yeast.fastq").write_bytes(content)
    assert run(reference=())[1]["genus"].tolist() == ["Candida"]


@pytest.mark.parametrize(
    ("error", "call"),
    [(OSError(errno.EIO, "Input/output error"), "unreadable"), (MemoryError(), "not solved")],
)
def test_reads_that_the_machine_failed_are_read_again(run, write_reads, error, call):
    write_reads("gut_S1_L001", [200, 100])
    with patch("bcs_dask.fastq.records.uncompressed", side_effect=error):
        assert run()[0]["call"].item() == call
    assert run()[1]["reads"].tolist() == [200, 100]


def test_a_damaged_file_is_not_read_again(run, write_reads, tmp_path, monkeypatch):
    write_reads("gut_S1_L001", [200])
    cut = tmp_path / "in" / "gut_S1_L001_R2_001.fastq.gz"
    cut.write_bytes(cut.read_bytes()[:-100])
    assert run()[0]["call"].item() == "unreadable"
    monkeypatch.setattr(short_reads_task, "read", None)
    assert run()[0]["call"].item() == "unreadable"


def test_mates_that_could_not_be_looked_at_are_not_taken_for_single_reads(five, rng, tmp_path):
    for name, content in zip("ab", fastq([v4(five[0])] * 50, rng), strict=True):
        (tmp_path / f"{name}.fastq").write_bytes(content)
    files = find_files([tmp_path], lambda file: True).files
    with patch("bcs_dask.fastq.records.first_records", side_effect=TraceError("out of reach")):
        assert short_reads_task.read(files).notes == ["out of reach"]
    assert short_reads_task.read(files).counts.sum() == 50
