"""A table that Excel has open: Windows lets no one replace, rename or remove it."""

import sys

import pytest

from bcs_dask import open_results
from tests.web.pages import rows

pytestmark = pytest.mark.skipif(
    sys.platform != "win32", reason="needs Windows' locks on open files"
)


def open_as_excel_does(path):
    import _winapi
    import msvcrt

    others_may_read = 1  # FILE_SHARE_READ
    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    handle = _winapi.CreateFile(str(path), access, others_may_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    return open(msvcrt.open_osfhandle(handle, 0), "rb")


def contents(folder):
    """A run that fails says so in run.json, and keeps what it has solved in the store."""
    files = [path for path in folder.iterdir() if path.name not in ("run.json", "results.zarr")]
    return {path: path.read_bytes() for path in files}


def test_an_open_table_is_named_and_the_results_stay_until_it_is_closed(lab):
    lab.run(traces="traces/s1.ab1")
    before = contents(lab.out)
    with open_as_excel_does(lab.out / "samples.tsv"):
        said = lab.run(traces="traces/s2.ab1", status=1)
    assert "samples.tsv" in said and "Excel" in said
    assert contents(lab.out) == before
    assert open_results(lab.out)["sample"].values.tolist() == ["s1"]
    assert not list(lab.out.rglob(".work/*"))
    lab.run(traces="traces/s2.ab1")
    assert [row["sample"] for row in rows(lab.out / "samples.tsv")] == ["s2"]
    (earlier,) = lab.out.glob("earlier/*/samples.tsv")
    assert [row["sample"] for row in rows(earlier)] == ["s1"]


def test_a_sample_sheet_may_stay_open(lab):
    sheet = lab.plate / "sheet.csv"
    sheet.write_text("file,sample\ns1.ab1,pond\n")
    with open_as_excel_does(sheet):
        lab.run("--samples", sheet, traces="traces/s1.ab1")
    assert [row["sample"] for row in rows(lab.out / "samples.tsv")] == ["pond"]
