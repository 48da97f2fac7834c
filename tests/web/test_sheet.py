from bcs_dask.inputs.sheet import read_sheet
from bcs_dask.web import table


def test_the_pages_sheet_holds_no_formula_and_gives_the_same_names(tmp_path):
    found = {"sample": "=1+1", "@note": "'=2"}
    rows, sheet = [{"file": "a.ab1", "found": found, "edits": {}}], tmp_path / "sheet.tsv"
    table.write_sheet(rows, ["@note"], sheet)
    assert sheet.read_text("utf-8-sig") == "file\tsample\t'@note\na.ab1\t'=1+1\t''=2\n"
    assert table.read_rows(sheet, str) == [{"file": "a.ab1", "found": found}]
    (row,) = read_sheet(sheet, bool)
    assert (row.sample, row.metadata) == ("=1+1", {"@note": "'=2"})
