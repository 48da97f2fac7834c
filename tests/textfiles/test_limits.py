"""Files far past the limits, given to the real command under caps on memory and time."""

import gzip
import os
import subprocess
import sys
import zipfile

import pytest

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.slow

MEMORY, SECONDS = 10**9, 20  # of the processor, which other tests do not use up
ROW = b"plate-1/A01_1492R.ab1,sample 1," + b"x" * 168 + b"\n"


def repeated(path, head, line, times):
    """Joined gzip files are one, so this takes no time to make."""
    path.write_bytes(gzip.compress(head) + gzip.compress(line * 100_000) * (times // 100_000))
    return path


def refusal(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))

    command = [sys.executable, "-m", "bcs_dask", *map(str, arguments)]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # Each reserves memory.
    done = subprocess.run(command, preexec_fn=cap, env=one_thread, capture_output=True, text=True)
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    return done.stderr


@pytest.fixture
def run(data, tmp_path):
    return ["run", data / "cases" / "pair", "--primer", "1492R", "--out", tmp_path / "out"]


@pytest.mark.parametrize(
    "records, cause", [(6_000_000, "limit of 5,000,000 records"), (3_000_000, "MB of memory")]
)
def test_a_reference_of_millions_of_records(run, tmp_path, records, cause):
    fasta = repeated(tmp_path / "many.fasta.gz", b"", b">a\nACGTACGTACGT\n", records)
    assert cause in refusal(*run, "--reference", fasta)


def test_a_sheet_that_unpacks_to_400_megabytes(run, tmp_path):
    sheet = repeated(tmp_path / "sheet.csv.gz", b"file,sample,note\n", ROW, 2_000_000)
    assert "sheet.csv.gz: it holds more than the limit of 256 MB" in refusal(
        *run, "--samples", sheet
    )


def test_a_workbook_that_unpacks_to_as_much(run, tmp_path):
    with zipfile.ZipFile(tmp_path / "s.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/workbook.xml", "")
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(400):
                sheet.write(b" " * 10**6)
    assert "limit of 256 MB" in refusal(*run, "--samples", tmp_path / "s.xlsx")


def test_a_taxonomy_of_endless_short_rows(run, tmp_path):
    table = repeated(tmp_path / "tax.tsv.gz", b"", b"a\tb\n", 100_000_000)
    assert "limit of 10,000,000 lines" in refusal(*run, "--taxonomy", table)
