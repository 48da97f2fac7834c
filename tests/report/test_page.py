"""report.html in headless Chromium. Every test also fails on a console error or a request."""

import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from playwright.sync_api import expect, sync_playwright

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.outcome import Outcome
from bcs_dask.report import page as page_module
from bcs_dask.resolution.advice import tie_advice
from tests.needs import program
from tests.report.outcomes import ODD_NAMES, member, outcome, small_batch
from tests.results.stores import write_results

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens the report of an output folder, written anew unless told otherwise."""
    page, troubles = browser.new_page(offline=True), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url.endswith("report.html") or troubles.append(r.url))

    def open_report(out, *, write=True):
        if write:
            bcs_dask.write_report(out)
        page.goto("about:blank")
        page.goto((out / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert not troubles


def listed(page):
    return page.locator("#samples tbody td:first-child")


def test_the_batch_can_be_counted_ranked_sorted_and_searched(visit, small):
    page = visit(small)
    expect(page.locator(".verdict")).to_contain_text(
        ["1 pure", "1 mixed", "1 doubtful", "1 failed"]
    )
    expect(page.locator("footer")).to_contain_text("shares of amplicons, not of cells")
    expect(page.locator(".facts")).to_contain_text("bcs-dask 0.1.0")
    expect(page.locator("#without-well")).to_be_hidden()
    expect(page.locator("#wells tr:nth-child(9) td:last-child")).to_have_text("2!")

    page.select_option("#rank", "phylum")
    expect(page.locator("#bars .legendtext")).to_have_text(
        ["Bacillota", "Pseudomonadota", "unclassified Bacteria"]
    )
    assert page.evaluate("byId('bars').data.map(bar => bar.x)") == [[1, 0.75], [1], [0.25]]

    page.get_by_role("button", name="mg/l").click()  # 10, 7, 4, 1: as numbers, not as text
    expect(listed(page)).to_have_text(["empty well", "soil", "colony", "pond"])
    page.fill("#search", "bacillaceae")
    expect(listed(page)).to_have_text(["soil", "colony"])
    page.click(".verdict.doubtful")
    expect(listed(page)).to_have_text(["soil"])
    page.fill("#search", "no such thing")
    expect(page.locator("#shown")).to_have_text("0 of 4 samples match")


def test_a_row_a_well_and_a_bar_each_open_their_sample(visit, small):
    page = visit(small)
    page.get_by_role("link", name="soil").click()
    expect(page.locator("#sample-message")).to_contain_text("Sequence it again.")
    expect(page.locator("#members")).to_contain_text("relative of Novus ignotus")
    expect(page.locator("#members")).to_contain_text("20 to 30 %")
    expect(page.locator("#members .doubtful")).to_have_text("0.30: unsure")
    expect(page.get_by_text("An unsure name")).to_be_visible()
    page.go_back()
    page.click("#wells a.failed")
    expect(page.locator("#sample-name")).to_have_text("empty well failed: poor signal")
    expect(page.locator("#fits")).to_be_empty()
    page.get_by_role("link", name="All samples").click()
    page.locator("#bars .bartext", has_text="Vibrio harveyi").click(force=True)
    expect(page.locator("#members")).to_contain_text("Fits as well: Salmonella enterica")


def test_the_traces_are_the_stored_ones_and_zoom_together(visit, small):
    page = visit(small)
    page.get_by_role("link", name="pond").click()
    trace = page.locator(".fit .nsewdrag").first
    trace.scroll_into_view_if_needed()
    read = small_batch()["pond"].reads[0]
    drawn = page.eval_on_selector(
        ".fit", "f => f.data.filter(l => l.name == 'C').map(l => [...l.y])"
    )
    stored = [read.measured, read.fitted, *read.shares, read.measured - read.fitted]
    np.testing.assert_allclose(drawn, [lane[1, ::2] for lane in stored], atol=0.02)

    def residual_spans(bases):
        span = "Math.abs(document.querySelector('.fit').layout.xaxis5.range.reduce((a, b) => b - a)"
        page.wait_for_function(f"() => {span} - {bases}) < 2")

    residual_spans(70)
    width = trace.bounding_box()["width"]
    ends = [{"x": width * share, "y": 60} for share in (0.2, 0.7)]
    trace.drag_to(trace, source_position=ends[0], target_position=ends[1], force=True)
    residual_spans(35)


def test_odd_names_stay_text(visit, odd):
    page = visit(odd)
    assert listed(page).all_text_contents() == ODD_NAMES
    expect(page.locator("#bars .legendtext", has_text=ODD_NAMES[1])).to_have_count(1)
    expect(page.locator("img, svg a")).to_have_count(0)
    listed(page).first.click()
    for name in ODD_NAMES[:2]:
        for part in ("#sample-name", "#sample-message", "#members", "#fits h3"):
            expect(page.locator(part)).to_contain_text(name)
        expect(page.locator(".fit .annotation", has_text=name)).to_have_count(1)
        expect(page.locator("img, svg a")).to_have_count(0)
        page.click("#sample-on")


def test_a_lone_sample_opens_at_once_even_if_it_failed(visit, tmp_path):
    write_results(tmp_path, {"junk": Outcome("unreadable", notes=("Not a trace file.",))})
    page = visit(tmp_path)
    expect(page.locator("#sample-message")).to_have_text("Not a trace file.")
    page.get_by_role("link", name="All samples").click()
    expect(listed(page)).to_have_text(["junk"])


def test_the_papers_method_is_called_a_baseline_and_its_long_list_is_folded(visit, tmp_path):
    members = [member(f"Vibrio sp{number}", 0.05, confidence=np.nan) for number in range(20)]
    attrs = {"settings": {"method": "paper"}}
    write_results(tmp_path, {"mix": outcome(*members, steps=1)}, attrs=attrs)
    page = visit(tmp_path)
    expect(page.locator("header")).to_contain_text("baseline")
    expect(page.locator(".fit .annotation")).to_contain_text(["Error by bin", "Residual by offset"])
    expect(page.locator("#members tbody tr")).to_have_count(15)
    page.get_by_role("button", name="Show all 20").click()
    expect(page.locator("#members tbody tr")).to_have_count(20)


def test_a_plate_holds_every_fit_in_under_15_mb(visit, tmp_path):
    five = [member(f"Vibrio sp{number}", 0.2) for number in range(5)]
    write_results(tmp_path, dict.fromkeys(map(str, range(96)), outcome(*five, bases=750)))
    page = visit(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    listed(page).last.click()
    expect(page.locator(".fit .main-svg").first).to_be_visible()


def test_a_survey_has_an_overview_and_traces_on_request(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(page_module, "_MOST_FITS", 1)
    batch = {
        f"s{n}": Outcome(
            "mixed", tuple(member(f"Genus{n * k % 300} sp", 0.25) for k in range(1, 5))
        )
        for n in range(9_998)
    }
    batch["it's fine"] = outcome(member("Vibrio harveyi", 1.0))
    batch["warned"] = outcome(member("Vibrio harveyi", 1.0), notes=("Check it.",))
    write_results(tmp_path, batch)
    page = visit(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    page.click("#page-on")
    expect(page.locator("#shown")).to_have_text("Showing 97 to 192 of 10000")
    page.fill("#search", "harveyi")
    listed(page).last.click()
    expect(page.locator(".fit .main-svg").first).to_be_visible()
    page.click("#sample-back")
    command = shlex.split(page.locator("#fits code").text_content())

    assert CliRunner().invoke(main, command[1:]).exit_code == 0
    page = visit(tmp_path, write=False)
    page.fill("#search", "fine")
    listed(page).first.click()
    expect(page.locator(".fit .main-svg").first).to_be_visible()


def test_fits_stop_at_the_size_limit(small, tmp_path, monkeypatch):
    ds = bcs_dask.open_results(small)
    whole = len(page_module.render_page(ds, tmp_path, tie_advice))
    monkeypatch.setattr(page_module, "_MOST_BYTES", 0)
    bare, one = (
        len(page_module.render_page(ds, tmp_path, tie_advice, wanted)) for wanted in ([], ["pond"])
    )
    assert bare < one < whole


def test_asking_for_an_unknown_sample_is_a_wrong_call(small):
    result = CliRunner().invoke(main, ["report", str(small), "--sample", "lake"])
    assert result.exit_code == 2
    assert "no sample named 'lake'" in result.output
