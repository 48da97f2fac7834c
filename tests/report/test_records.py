"""One printed page for each sample, from the report and as files."""

import re
from dataclasses import replace

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

import bcs_dask
from bcs_dask.api.output_folder import LOOKUPS
from bcs_dask.cli.main import main
from bcs_dask.outcome import Outcome
from tests.report.outcomes import ODD_NAMES, outcome, read_fit, sequenced
from tests.results.stores import ATTRS, write_outputs, write_results

NOTE = "Only part of the signal is explained, so a member may be missing. Sequence it again."
WANTED = ("Vibrio sp0", "NR_000001.1", "99.6 %", "300 bases", NOTE, "The blank water is not clean")
WANTED += ("read.ab1", "taxonomy of 9 May 2025", "bcs-dask 0.1.0")


def printed(page):
    """The number of pages of A4, and their text."""
    pages = len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))
    page.emulate_media(media="print")
    return pages, " ".join(page.inner_text("body").split())


@pytest.mark.parametrize("count", [1, 4, 5, 40])
@pytest.mark.parametrize("source", ["report", "file"])
def test_a_record_is_one_page_that_holds_everything(visit, tmp_path, count, source):
    others = tuple(f"Vibrio alius{n} (NR_00000{n}.1, 98.7 %)" for n in range(3))
    facts = {"compared": 300, "runners_up": others, "presence": 1.0, "label_confidence": 0.9}
    members = [sequenced(f"Vibrio sp{n}", 1 / count, **facts) for n in range(count)]
    result = outcome(*members, notes=(NOTE,))
    result = replace(result, reads=(*result.reads, read_fit(members, name="other.ab1")))
    batch = {"tube": result, "water": Outcome("pure", (sequenced("Bacillus subtilis", 1.0),))}
    attrs = ATTRS | {"provenance": {"reference": ["refseq"]}}
    write_results(tmp_path, batch, controls={"water"}, attrs=attrs)
    assert CliRunner().invoke(main, ["report", str(tmp_path), "--records"]).exit_code == 0
    page = visit(tmp_path, write=False)
    page.locator("#samples").get_by_role("link", name="tube").click()
    expect(page.locator(".fit")).to_have_count(2)
    if source == "file":
        page.goto((tmp_path / "records" / "tube.html").as_uri())
    pages, text = printed(page)
    assert pages == 1 and not [words for words in WANTED if words not in text]
    assert (others[2] in text or count > 4) and ("more, with" in text) == (count == 40)
    expect(page.locator("svg, canvas.whole").first).to_be_visible()


def test_odd_names_get_a_file_each_and_stay_text(visit, tmp_path):
    names = [*ODD_NAMES, "a b", "A_b", "nul", "é" * 300]
    write_results(tmp_path, {name: outcome(sequenced(name, 1.0), notes=(name,)) for name in names})
    bcs_dask.write_report(tmp_path, records=True)
    page, titles = visit(tmp_path, write=False), []
    for file in (tmp_path / "records").iterdir():
        page.goto(file.as_uri())
        titles.append(page.locator("h1").evaluate("h1 => h1.firstChild.textContent")[:-1])
        expect(page.locator("img, a, script")).to_have_count(0)
    assert sorted(titles) == sorted(names)


def test_records_go_when_the_results_are_written_anew(tmp_path):
    ds = write_results(tmp_path, {name: outcome(sequenced("Vibrio harveyi", 1.0)) for name in "ab"})
    bcs_dask.write_report(tmp_path, records=True)
    (tmp_path / "records" / "b.html").write_text("with a note of the user's")
    write_outputs(ds, tmp_path, LOOKUPS)
    assert [file.name for file in (tmp_path / "records").iterdir()] == ["b.html"]


def test_a_printed_pick_list_has_every_well(visit, tmp_path):
    names = [f"well-{number}-" for number in range(40)]
    write_results(
        tmp_path, dict.fromkeys(names, Outcome("pure", (sequenced("Vibrio harveyi", 1.0),)))
    )
    page = visit(tmp_path)
    page.click("[data-tab=isolates]")
    expect(page.locator("#picks button")).to_contain_text("more")
    page.emulate_media(media="print")
    expect(page.locator("#picks a")).to_have_count(len(names))
