"""A run is its files and its corrections, whenever they came."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.browser import sticks_out
from tests.web.pages import drop, run_to_report


@pytest.fixture
def trace(served, tmp_path):
    """A copy of one of the plate's traces, under any name."""

    def trace(name, source="traces/s2"):
        return shutil.copy(served[0].plate / f"{source}.ab1", tmp_path / name)

    return trace


def sheet(folder, text, name="sheet.csv"):
    (folder / name).write_text(text)
    return folder / name


def add(page, *paths, found):
    drop(page, *paths)
    expect(page.locator("#working")).to_be_visible()
    expect(page.locator("#review")).to_be_visible()
    expect(page.locator("#found")).to_contain_text(found)


def column(page, name):
    return page.locator(f"#rows [name={name}]").evaluate_all("all => all.map(each => each.value)")


def test_a_sheet_inside_a_zip_fills_the_table_and_waits_for_late_files(home, trace, tmp_path):
    (tmp_path / "plate").mkdir()
    trace("plate/a.ab1")
    sheet(tmp_path / "plate", "file,sample,group\na.ab1,pond,wet\nb.ab1,soil,dry\n")
    archive = tmp_path / shutil.make_archive(tmp_path / "plate", "zip", tmp_path / "plate")
    add(home, archive, found="1 sample in 1 file")
    expect(home.locator("#rows .problem")).to_contain_text("has not been dropped")
    add(home, trace("b.ab1", "traces/s4"), found="2 samples in 2 files")
    assert (column(home, "sample"), column(home, "group")) == (["pond", "soil"], ["wet", "dry"])


def test_a_trace_with_its_own_sheet_leaves_the_earlier_samples(home, trace, tmp_path):
    add(home, trace("a.ab1"), found="1 sample")
    home.get_by_label("group: a.ab1").fill("typed")
    expect(run_to_report(home).locator("#sample-name")).to_contain_text("a")
    add(
        home,
        trace("b.ab1", "traces/s4"),
        sheet(tmp_path, "file,sample\nb.ab1,new"),
        found="2 samples",
    )
    assert dict(zip(column(home, "sample"), column(home, "group"), strict=True)) == {
        "a": "typed",
        "new": "",
    }


def test_a_second_drop_brings_mates_copies_and_mended_files(home, trace, tmp_path):
    whole = trace("cut.ab1", "traces/s4").read_bytes()
    (tmp_path / "cut.ab1").write_bytes(whole[:3000])
    add(
        home,
        trace("tube_27F.ab1", "forward/s1"),
        trace("a.ab1"),
        tmp_path / "cut.ab1",
        found="1 file cannot be read",
    )
    expect(home.locator("#rows .problem")).to_contain_text("Cannot be read")
    home.get_by_label("group: tube_27F.ab1").fill("mine")
    home.get_by_label("sample: cut.ab1").fill("mended")
    expect(run_to_report(home).locator("#answer")).to_contain_text("Of 3 samples")

    (tmp_path / "cut.ab1").write_bytes(whole)
    again = [trace("tube_1492R.ab1", "traces/s1"), tmp_path / "a.ab1", tmp_path / "cut.ab1"]
    add(home, *again, found="3 samples in 4 files (1 pair)")
    expect(home.locator("#rows .problem")).to_have_count(0)
    assert dict(zip(column(home, "sample"), column(home, "group"), strict=True)) == {
        "a": "",
        "mended": "",
        "tube": "mine",
    }
    expect(run_to_report(home).locator("#samples tbody a")).to_have_text(["a", "mended", "tube"])


def test_mates_of_short_reads_meet_across_drops(home, data):
    first, second = sorted((data / "read-cases" / "spacer-left").iterdir())
    add(home, first, found="1 sample in 1 file")
    add(home, second, found="1 sample in 2 files (1 pair)")


def test_a_pair_is_one_row(home, trace):
    ends = {"27F": "forward/s1", "1492R": "traces/s1"}
    add(home, *(trace(f"{n}_{end}.ab1", ends[end]) for n in "xy" for end in ends), found="2 pairs")
    home.locator("#rows [name=sample]").first.fill("pond")
    home.locator("#rows [name=group]").first.evaluate("""input => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text", "wet\\r\\ndry\\r\\n");
        input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
    }""")
    report = run_to_report(home)
    expect(report.locator("#samples tbody a")).to_have_text(["pond", "y"])
    expect(report.locator("#samples tbody td:last-child")).to_have_text(["wet", "dry"])
    home.click("#edit")
    home.get_by_label("Separate the files of y").click()
    expect(home.locator("#found")).to_contain_text("3 samples in 4 files (1 pair)")


def test_a_report_says_when_it_is_out_of_date_and_a_stray_file_changes_nothing(
    home, trace, tmp_path
):
    add(home, trace("a.ab1"), found="1 sample")
    expect(run_to_report(home).locator("#sample-name")).to_be_visible()
    drop(home, sheet(tmp_path, "Call the facility on Monday.", "notes.txt"))
    expect(home.locator("#notes li")).to_contain_text("Not used as a sample sheet: notes.txt")
    home.reload()
    expect(home.locator("#result")).to_be_visible()
    expect(home.locator("#message")).to_be_hidden()

    for name, is_stale in (("renamed", True), ("a", False)):
        home.click("#edit")
        home.get_by_label("sample: a.ab1").fill(name)
        home.click("#back")
        expect(home.locator("#result")).to_be_visible()
        assert home.locator("#stale").is_visible() == is_stale


def test_a_failed_save_is_made_up_for_and_two_tabs_keep_each_others_corrections(home, trace):
    add(home, trace("a.ab1"), trace("b.ab1", "traces/s4"), found="2 samples")
    other = home.context.new_page()
    other.goto(home.url)
    expect(other.locator("#found")).to_contain_text("2 samples")
    home.route("**/runs/*", lambda route: route.abort(), times=1)
    home.get_by_label("group: a.ab1").fill("first")
    expect(home.locator("#message")).to_contain_text("not saved yet")
    expect(home.locator("#message")).to_be_hidden()
    with other.expect_response(lambda answer: answer.request.method == "PATCH"):
        other.get_by_label("group: b.ab1").fill("second")
    home.evaluate("dispatchEvent(new Event('focus'))")
    expect(home.get_by_label("group: b.ab1")).to_have_value("second")
    assert column(home, "group") == ["first", "second"]


def test_a_double_click_makes_one_run_and_a_finished_one_can_be_removed(home, served):
    home.dblclick("#example")
    expect(home.locator("#found")).to_contain_text("8 samples")
    (folder,) = served[0].out.glob("*simulated example*")
    home.dblclick("#start")
    expect(home.locator("#result")).to_be_visible()
    expect(home.locator("#message")).to_be_hidden()
    home.evaluate("window.confirm = () => true")
    home.click("#remove")
    expect(home.locator("#home")).to_be_visible()
    assert not folder.exists()


def test_a_studys_menu_stays_inside_the_window(home, served):
    for name in ("one", "two"):
        shutil.copytree(served[0].plate / "expected", served[0].out / name)
    home.reload()
    for name in ("one", "two"):
        home.get_by_label(re.compile(f"Merge {name}")).check()
    home.get_by_role("button", name="Merge the ticked runs").dblclick()
    home.click("#downloads summary")
    for width in (1280, 700, 390):
        home.set_viewport_size({"width": width, "height": 800})
        box = home.locator("#downloads > div").bounding_box()
        assert 0 <= box["x"] <= width - box["width"] and not sticks_out(home)
    assert len(list(served[0].out.glob("*study*"))) == 1
