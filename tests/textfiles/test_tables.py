import csv
import datetime
import gzip
import io

import openpyxl
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcs_dask import UsageError
from bcs_dask.textfiles import read_table, read_text, tables
from bcs_dask.textfiles.limits import TableLimits, usable_memory
from tests.damage import damaged, seeded

CLEAN = "file,sample\na.ab1,007\nb.ab1,1E5\nc.ab1,NA\nd.ab1,Süd 3\n"
EXPECTED = {"file": ["a.ab1", "b.ab1", "c.ab1", "d.ab1"], "sample": ["007", "1E5", "NA", "Süd 3"]}


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


ROWS = [line.split(",") for line in CLEAN.splitlines()]
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "tabs and CRLF": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "semicolons": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "header": CLEAN.replace("file,sample", " FILE , Sample ").encode(),
    "title": ("Plate 4, run 2;\n\n" + CLEAN.replace(",", ";")).encode(),
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,\n\n").encode(),
    "no-break space": CLEAN.replace(" ", "\xa0").encode(),
    "joined": CLEAN.replace("c.ab1", "\ufefffile,sample\nc.ab1").encode(),
    "xlsx": saved(workbook([["Read me"]], [["Plate 4"], [], *ROWS])),
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "sheet.csv").write_bytes(content)
        return read_table(tmp_path / "sheet.csv", required=["file", "sample"]).to_dict("list")

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_text(read, form):
    assert read(FORMS[form]) == EXPECTED


def test_numbers_and_dates_in_a_workbook_read_as_they_are_shown(read):
    values = [7, 12.0, 1.5, datetime.date(2024, 3, 1), True]
    book = workbook([["file", "sample"], *(["a", value] for value in values)])
    book.worksheets[0]["B2"].number_format = "000"
    assert read(saved(book))["sample"] == ["007", "12", "1.5", "2024-03-01", "TRUE"]


def test_a_column_without_a_heading_is_kept(read):
    assert read(b"file,sample,\na,b,repeat\n")["column 3"] == ["repeat"]
    assert read(saved(workbook([ROWS[0], ["a", "b", "repeat"]])))["column 3"] == ["repeat"]


@pytest.mark.parametrize(
    "text, encoding",
    [("Süd 3", "cp1252"), ("Проба воды из озера", "cp1251"), ("池の水のサンプル", "cp932")],
)
def test_a_code_page_is_never_guessed_silently(tmp_path, caplog, text, encoding):
    (tmp_path / "note.txt").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "note.txt") == text
    assert f"note.txt is not UTF-8 and was read as {encoding}" in caplog.text


def test_a_quoted_cell_may_hold_another_separator(read):
    assert read(b'file,sample\na,"b\t\n""c"\n') == {"file": ["a"], "sample": ['b\t\n"c']}
    assert read(b'file,sample\na,"b\t\n"""\n') == {"file": ["a"], "sample": ['b\t\n"']}


def test_a_stray_byte_does_not_spoil_the_rest(read):
    assert read(CLEAN.encode() + b"e.ab1,Caf\xe9\n")["sample"][-2:] == ["Süd 3", "Café"]


@pytest.mark.parametrize(
    "content, cause",
    [
        (b"", "the file is empty"),
        (b"name,tube\na,b\n", "no header row with the columns file, sample"),
        (b"file,sample\na,North, deep\n", "line 2 has 3 cells"),
        (b'file,sample\na,"x\nb,y', "line 2 .*quotation mark is never closed"),
        (b"file,sample,Sample\na,b,c\n", "two columns are headed 'sample'"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (b"ABIF\0e" + bytes(30), "not a text file"),
    ],
)
def test_an_unusable_table_is_named_with_its_cause(read, content, cause):
    with pytest.raises(UsageError, match=f"sheet.csv: .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    "limits, form, passed",
    [((20, 9, 9), "gzip", "0 MB"), ((99, 3, 9), "CR", "3 lines"), ((99, 9, 4), "gzip", "4 cells")],
)
def test_limits(read, monkeypatch, limits, form, passed):
    monkeypatch.setattr(tables, "SHEET_LIMITS", TableLimits(*limits))
    with pytest.raises(UsageError, match=f"limit of {passed}"):
        read(FORMS[form])


def test_a_workbook_has_a_limit_of_cells(read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_WORKBOOK_CELLS", 5)
    with pytest.raises(UsageError, match="over 5 cells"):
        read(FORMS["xlsx"])


@pytest.mark.parametrize("header", ["sample,file", "#SampleID,file", "# sample,file"])
@pytest.mark.parametrize("as_workbook", [False, True])
def test_comments_are_skipped_whatever_they_hold(tmp_path, header, as_workbook):
    above = ['# the,"odd quote', *["# notes"] * 60, *["# file, sample"] * (header[:2] != "# ")]
    below = ["#q2:types,categorical", "#12,a.ab1", '# one, two,"three, four', "B,b.ab1"]
    lines = [*above, header, *below]
    content = saved(workbook([line.split(",") for line in lines]))
    (tmp_path / "sheet").write_bytes(content if as_workbook else "\r\n".join(lines).encode())
    table = read_table(
        tmp_path / "sheet",
        required=["file", "sample"],
        aliases={"sample id": "sample"},
        is_comment=lambda cells: not cells["file"].endswith(".ab1"),
    )
    assert table.to_dict("list") == {"sample": ["#12", "B"], "file": ["a.ab1", "b.ab1"]}
    assert table.index.tolist() == [len(lines) - 2, len(lines)]


def test_a_mark_inside_a_quoted_cell_begins_no_comment(tmp_path):
    (tmp_path / "sheet").write_text('file,sample\na,"first\n# second"\n')
    table = read_table(tmp_path / "sheet", required=["file"], is_comment=lambda _: True)
    assert table["sample"].tolist() == ["first\n# second"]


CELLS = st.text('aü水07E,;|"\t\n ', min_size=1).map(str.strip).filter(bool)


@seeded
@given(
    st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_round_trip(read, rows, separator, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([ROWS[0], *rows])
    table = read(text.getvalue().encode(encoding))
    assert list(zip(table["file"], table["sample"], strict=True)) == rows


@seeded
@given(damaged(list(FORMS.values())))
def test_a_corrupted_table_raises_nothing_but_a_message(read, content):
    try:
        assert {"file", "sample"} <= set(read(content))
    except UsageError as error:
        assert "sheet.csv: " in str(error)


def test_memory_is_known_where_windows_has_no_performance_counters(monkeypatch):
    def turned_off():
        raise RuntimeError("PdhAddEnglishCounterW failed. Performance counters may be disabled.")

    monkeypatch.setattr(psutil, "swap_memory", turned_off)
    assert 0 < usable_memory() <= psutil.virtual_memory().total
