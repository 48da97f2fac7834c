"""report.html in headless Chromium. Every test also fails on a console error or a request."""

import re
import shlex
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

import bcs_dask
from bcs_dask.api.output_folder import LOOKUPS
from bcs_dask.cli.main import main
from bcs_dask.outcome import Outcome
from bcs_dask.report.page import render as page_module
from bcs_dask.report.page.evidence import packed_evidence
from tests.amounts.batches import COLI, HARVEYI, HUMAN, SUBTILIS, column, sample
from tests.browser import PHONE, downloaded, sticks_out
from tests.report.looking import listed, plotted, widths
from tests.report.outcomes import (
    ODD_NAMES,
    gene_of,
    member,
    outcome,
    sequenced,
    short_read_batch,
    small_batch,
)
from tests.results.stores import ATTRS, write_outputs, write_results


def test_the_batch_can_be_counted_ranked_sorted_and_searched(visit, small):
    page = visit(small)
    expect(page.locator("#answer")).to_contain_text(
        "Of 4 samples, 1 holds one organism, 2 are mixed, 1 needs a second look (1 of them mixed)"
    )
    expect(page.locator(".verdict")).to_contain_text(
        ["1 pure", "2 mixed", "1 doubtful", "1 failed"]
    )
    expect(page.locator("footer")).to_contain_text("shares of amplicons, not of cells")
    expect(page.locator("footer .facts")).to_contain_text("bcs-dask 0.1.0")
    expect(page.locator("#date")).to_contain_text(str(date.today().year))
    expect(page.locator("#wells tr:nth-child(9) td:last-child")).to_have_text("2!")
    expect(listed(page).first.locator("..")).to_contain_text("Enterobacteriaceae 50")

    page.select_option("#rank", "phylum")
    expect(page.locator("#legend li")).to_have_text(
        ["Bacillota", "Pseudomonadota", "Bacteria", "unexplained signal"]
    )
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
    listed(page).nth(2).click()
    expect(page.locator("#sample-answer")).to_have_text(
        "This sample holds two organisms: Bacillus subtilis (75 %) and Bacteria (25 %)."
    )
    expect(page.locator("#sample-message")).to_contain_text("Sequence it again.")
    expect(page.locator("#members")).to_contain_text("20 to 30 %")
    page.go_back()
    page.click("#wells a.failed")
    expect(page.locator("#sample-name")).to_have_text("empty well failed: poor signal")
    expect(page.locator("#fits")).to_be_empty()
    page.get_by_role("link", name="All samples").click()
    page.locator("#bars .bar", has_text="Vibrio harveyi").click()
    expect(page.locator("#members")).to_contain_text("Escherichia coli or Salmonella enterica")


def test_the_trace_is_the_stored_one_with_letters_and_folded_details(visit, small):
    page = visit(small)
    page.evaluate("""() => {
        const fill = CanvasRenderingContext2D.prototype.fillText;
        CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
            (this.canvas.written ??= []).push(text);
            fill.call(this, text, ...place);
        };
    }""")
    listed(page).first.click()
    read = small_batch()["pond"].reads[0]
    unpacked = page.evaluate("""async () => {
        const { packed, unpack } = await import("bcs/packed.js");
        const { reads } = await unpack((await packed()).evidence[0]);
        return reads[0].traces.map((trace) => [...trace.channels[1]]);
    }""")
    stored = [read.whole, read.fitted, read.measured - read.fitted, *read.shares]
    for drawn, trace in zip(unpacked, stored, strict=True):
        assert np.corrcoef(drawn, trace[1, ::2])[0, 1] > 0.98

    def written(place):
        canvas = page.locator(".fit > canvas").nth(place)
        return canvas.evaluate("canvas => canvas.written.splice(0).join('')")

    expect(page.locator(".window")).to_have_text(re.compile("bases"))
    assert "not fitted" in written(0)
    written(2)
    page.get_by_role("button", name="Next difference").click()
    assert read.peaks[0].letters[:40] in written(2)
    yellow = "c => [...c.getContext('2d').getImageData(0, 2, c.width, 1).data].join().includes('243,193,79')"  # noqa: E501
    assert page.locator(".fit > canvas").nth(2).evaluate(yellow)
    page.locator(".fit > canvas").nth(1).press("0")
    expect(page.locator(".window")).to_have_text("bases 20 to 170")

    assert not re.search("offset|residual", page.inner_text("body"), re.IGNORECASE)
    page.get_by_text("Details of the fit").click()
    expect(page.locator(".fit figcaption")).to_contain_text(["Error by base", "Residual by offset"])


def test_a_member_has_its_sequence_and_links_that_send_nothing_until_clicked(visit, isolates):
    page = visit(isolates)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("link", name="A3", exact=True).click()
    page.get_by_role("button", name="Copy sequence").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == gene_of("Vibrio harveyi")
    expect(page.get_by_role("button", name="Copy sequence")).to_be_visible()  # It comes back.
    blast = urlsplit(page.get_by_role("link", name="BLAST").get_attribute("href"))
    assert parse_qs(blast.query)["QUERY"] == [gene_of("Vibrio harveyi")]
    page.get_by_text("Nearest records").click()
    record = page.get_by_role("link", name="NR_000001.1").get_attribute("href")
    assert record == "https://www.ncbi.nlm.nih.gov/nuccore/NR_000001.1"
    for words in ("99.6 % identical", "Vibrio owensii", "a member under 1\u00a0% could"):
        expect(page.locator("#sample")).to_contain_text(words)

    page.click("#sample-back")
    expect(page.locator("#sample-answer")).to_have_text(
        "This sample holds one organism, Vibrio harveyi, with a trace of another."
    )
    assert "burnetii" not in page.inner_text("body")
    page.evaluate("location.hash = '#sample-6'")
    expect(page.locator("#members .sequence")).to_have_text("GATTACA" * 30)


def test_a_well_shows_its_own_sequence_and_the_variants_only_as_such(visit, tmp_path):
    gene = gene_of("Vibrio harveyi")
    short = sequenced("Vibrio harveyi", 1.0, own_sequence=gene[50:200], qualities="I" * 150)
    write_results(tmp_path, {"read": outcome(short), "not kept": Outcome("pure", (short,))})
    page = visit(tmp_path)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    for number in (1, 2):  # from the sample's evidence, and from the files in the page
        page.evaluate(f"location.hash = '#sample-{number}'")
        expect(page.locator("#sample-name")).to_contain_text(["read", "not kept"][number - 1])
        page.get_by_role("button", name="Copy sequence").click()
        expect(page.get_by_role("button", name="Copied")).to_be_visible()
        assert page.evaluate("navigator.clipboard.readText()") == gene[50:200]
        page.get_by_text("Nearest records and sequence").click()
        page.get_by_text("The variant's sequence", exact=True).click()
        page.get_by_role("button", name="Copy the variant's sequence").click()
        expect(page.get_by_role("button", name="Copied")).to_have_count(2)
        assert page.evaluate("navigator.clipboard.readText()") == gene


def test_isolates_are_listed_to_pick_and_files_can_be_saved(visit, isolates):
    write_outputs(bcs_dask.open_results(isolates), isolates, LOOKUPS)
    page = visit(isolates, write=False)
    half_fitted = page.locator("#bars .bar[title=B2] .stack > *")
    np.testing.assert_allclose(widths(half_fitted), [0.42, 0.18, 0.4], atol=0.01)
    page.get_by_role("link", name="Isolates to pick").click()
    expect(page.locator("#picks tbody tr").first.locator("td")).to_contain_text(
        ["Vibrio harveyi", "A3", "A2, A1", "B2"]
    )
    expect(page.locator("#streak tbody td")).to_contain_text(["B2", "Vibrio", "Escherichia coli"])
    assert "streak again" in downloaded(page, page.get_by_text("Save the list").first).read_text()
    for name in ("abundance.tsv", "samples.tsv", "variants.tsv", "variants.fasta"):
        saved = downloaded(page, page.get_by_role("button", name=name))
        assert saved.read_bytes() == (isolates / name).read_bytes()


def test_a_study_is_grouped_followed_in_time_and_compared(visit, study):
    page = visit(study)
    expect(page.locator("#bars h3")).to_have_text(["pond", "soil"])
    mean_of_pond = page.locator("#bars .mean").first.locator(".stack > *")
    np.testing.assert_allclose(widths(mean_of_pond), [0.45, 0.45, 0.1], atol=0.01)
    page.select_option("#group", "day")
    expect(page.locator("#bars h3")).to_have_text(["day: 0", "day: 2", "day: 10"])

    page.select_option("#group", "site")
    page.get_by_role("link", name="Compare samples").click()
    assert plotted(page, "#times", "x")[0][0] == [0, 2, 10]
    assert [0.1, 0.5, 0.9] in plotted(page, "#times", "y")[0]
    genera = [text.split()[0] for text in page.locator("#heat tbody th").all_inner_texts()]
    assert genera in (["Vibrio"] * 2 + ["Bacillus"] * 2, ["Bacillus"] * 2 + ["Vibrio"] * 2)
    subtilis = page.locator("#heat tr", has_text="subtilis").locator(".cell")
    expect(subtilis).to_have_text(["10", "50", "90", "", "", ""])
    assert plotted(page, "#richness", "y") == [[[2, 2, 2], [2, 2, 2]]]
    ((pond, soil),) = plotted(page, "#ordination", "x")
    assert max(pond) < min(soil) or max(soil) < min(pond)
    expect(page.locator("#limit-note")).to_contain_text("detection limit (here 2")


def test_every_view_fits_a_phone_and_a_sheet_of_paper(visit, tmp_path):
    name = "0001_31525103103397_(3sm1)_[16SF]_" * 2
    pure = sequenced("Vibrio harveyi", 1.0)
    batch = {name: outcome(pure, name=name)}
    for n in range(23):
        two = (sequenced("Vibrio harveyi", 0.5), sequenced(f"Bacillus sp{n}", 0.5))
        batch |= {f"{name}{n}p": Outcome("pure", (pure,)), f"{name}{n}m": Outcome("mixed", two)}
    wells = {sample: f"{'ABCD'[n // 12]}{n % 12 + 1}" for n, sample in enumerate(batch)}
    write_results(tmp_path, batch, wells=wells)
    page = visit(tmp_path)
    for view, last in [
        ("", "#samples"),
        ("isolates", "#picks"),
        ("tree", "#tree-tips svg"),
        ("study", "#ordination .main-svg"),
        ("sample-1", ".fit"),
    ]:
        page.set_viewport_size(PHONE)
        page.evaluate(f"location.hash = '#{view}'")
        expect(page.locator(last).first).to_be_visible()
        assert not sticks_out(page), view
        page.set_viewport_size({"width": 688, "height": 1000})  # A4, within its margins
        page.emulate_media(media="print")
        expect(page.locator("#search")).to_be_hidden()
        assert not sticks_out(page), view
        page.emulate_media(media="screen")


def test_the_keyboard_opens_a_sample_and_comes_back_to_its_row(visit, small):
    page = visit(small)

    def tab_to(text):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == text:
                return page.keyboard.press("Enter")
        pytest.fail(f"{text} cannot be reached")

    tab_to("colony")
    expect(page.locator("#sample-name")).to_be_focused()
    tab_to("Whole read")
    expect(page.locator(".window")).to_have_text("bases 20 to 170")
    tab_to("← All samples")
    expect(page.locator("#samples a", has_text="colony")).to_be_focused()


def test_short_reads_show_their_coverage_and_their_fit(visit, tmp_path):
    attrs = ATTRS | {"differences": ["The primers differ."]}
    write_results(tmp_path, short_read_batch(), attrs=attrs)
    page = visit(tmp_path)
    expect(page.locator("header")).to_contain_text("The primers differ.")
    expect(page.locator("#members")).to_contain_text("1,234,567 reads")
    expect(page.locator(".short-reads table")).to_contain_text("chimeras353,911 pairs")
    expect(page.locator(".short-reads .js-plotly-plot")).to_have_count(2)
    coverage, fit = plotted(page, ".short-reads", "y")
    assert (coverage, fit[1]) == ([[0, 9, 8, 0], [0, 8.5, 8.5, 0]], [10, 1])


def test_results_of_the_first_release_show_their_fits_without_sequences(visit, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / "0.1.0.zip", tmp_path)
    page = visit(tmp_path / "finished")
    page.click("[data-tab=study]")
    expect(page.locator("#heat tbody th").first).to_be_visible()
    page.click("#heat thead a")
    expect(page.locator(".window")).to_contain_text("bases")
    expect(page.get_by_role("button", name="Copy sequence")).to_have_count(0)


def test_odd_names_stay_text(visit, odd):
    page = visit(odd)
    made_from_a_name = page.locator("img, a[href='#top']")
    assert listed(page).all_text_contents() == ODD_NAMES
    expect(page.locator("#legend li", has_text=ODD_NAMES[1])).to_have_count(1)
    page.select_option("#group", index=1)
    for view in ("isolates", "study", "overview"):
        page.click(f"[data-tab={view}]")
        expect(page.locator(f"#{view}")).to_contain_text(ODD_NAMES[0])
        expect(made_from_a_name).to_have_count(0)
    for number, name in enumerate(ODD_NAMES[:2], start=1):
        page.evaluate(f"location.hash = '#sample-{number}'")
        for part in ("#sample-name", "#sample-message", "#members", "#fits h3"):
            expect(page.locator(part)).to_contain_text(name)
        expect(made_from_a_name).to_have_count(0)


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
    page.get_by_text("Details of the fit").click()
    expect(page.locator(".fit figcaption")).to_contain_text(["Error by bin", "Residual by offset"])
    expect(page.locator(".member")).to_have_count(15)
    page.get_by_role("button", name="Show all 20").click()
    expect(page.locator(".member")).to_have_count(20)


def test_a_plate_holds_every_fit_in_under_15_mb(visit, tmp_path):
    five = [sequenced(f"Vibrio sp{number}", 0.2) for number in range(5)]
    write_results(tmp_path, dict.fromkeys(map(str, range(96)), outcome(*five, bases=750)))
    page = visit(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    listed(page).last.click()
    expect(page.locator(".fit canvas").first).to_be_visible()


def test_a_survey_has_an_overview_and_traces_on_request(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(page_module, "_MOST_FITS", 1)
    common = [sequenced(f"Genus{n} sp", 0.25) for n in range(300)]
    batch = {
        f"s{n}": Outcome("mixed", tuple(common[n * k % 300] for k in range(1, 5)))
        for n in range(9_998)
    }
    batch["it's fine"] = outcome(member("Vibrio harveyi", 1.0))
    batch["warned"] = outcome(member("Vibrio harveyi", 1.0), notes=("Check it.",))
    write_results(tmp_path, batch)
    page = visit(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    page.click("#page-on")
    expect(page.locator("#shown")).to_have_text("Showing 97 to 192 of 10000")
    page.click("[data-tab=study]")
    assert len(plotted(page, "#ordination", "x")[0][0]) == 10_000
    page.click("[data-tab=overview]")
    page.fill("#search", "harveyi")
    listed(page).last.click()
    expect(page.locator(".fit canvas").first).to_be_visible()
    page.click("#sample-back")
    command = shlex.split(page.locator("#fits code").text_content())

    assert CliRunner().invoke(main, command[1:]).exit_code == 0
    page = visit(tmp_path, write=False)
    page.fill("#search", "fine")
    listed(page).first.click()
    expect(page.locator(".fit canvas").first).to_be_visible()


def test_fits_stop_at_the_size_limit(small, tmp_path, monkeypatch):
    ds = bcs_dask.open_results(small)
    whole = len(page_module.render_page(ds, tmp_path, LOOKUPS).html)
    monkeypatch.setattr(page_module, "_MOST_BYTES", 0)
    bare, one = (
        len(page_module.render_page(ds, tmp_path, LOOKUPS, wanted).html)
        for wanted in ([], ["pond"])
    )
    assert bare < one < whole


def test_a_sample_that_is_solved_anew_does_not_keep_its_old_trace(tmp_path):
    def evidence(explained, seed):
        result = outcome(member("Vibrio harveyi", 1.0), seed=seed)
        shutil.rmtree(tmp_path / "run", ignore_errors=True)
        ds = write_results(tmp_path / "run", {"tube": replace(result, explained=explained)})
        return list(packed_evidence(ds, ["tube"], LOOKUPS.records))

    assert evidence(0.9, seed=0) == evidence(0.9, seed=0) != evidence(0.91, seed=1)


def test_asking_for_an_unknown_sample_is_a_wrong_call(small):
    result = CliRunner().invoke(main, ["report", str(small), "--sample", "lake"])
    assert result.exit_code == 2
    assert "no sample named 'lake'" in result.output


def test_controls_lead_the_page_and_the_host_can_be_left_out(visit, tmp_path):
    batch = {
        "pus": sample({HUMAN: 0.6, COLI: 0.3, SUBTILIS: 0.1}),
        "swab": sample({HUMAN: 1.0}),
        "mock": sample({COLI: 0.6, SUBTILIS: 0.4}),
        "water": sample({HARVEYI: 1.0}),
    }
    metadata = column("expected", mock=f"{COLI}=1; {SUBTILIS}=1")
    write_results(tmp_path, batch, controls={"water"}, metadata=metadata)
    page = visit(tmp_path)
    expect(page.locator("header .control")).to_contain_text(
        [
            "The blank water is not clean",
            "The mock mock passed. Its shares of amplicons are off by 10%",
        ]
    )
    page.locator("#samples").get_by_role("link", name="swab", exact=True).click()
    expect(page.locator("#sample-answer")).to_have_text("No bacteria were found, only host DNA.")

    assert CliRunner().invoke(main, ["report", str(tmp_path), "--without", "host"]).exit_code == 0
    page = visit(tmp_path, write=False)
    expect(page.locator("header")).to_contain_text("leave out the host: 60 % to 100 %")
    page.locator("#samples").get_by_role("link", name="pus", exact=True).click()
    expect(page.locator(".member .share b")).to_have_text(["–", "75 %", "25 %"])
    expect(page.locator("#sample-message")).to_contain_text("as the host: 60% of the amplicons")

    assert CliRunner().invoke(main, ["report", str(tmp_path), "--cells"]).exit_code == 0
    page = visit(tmp_path, write=False)
    page.locator("#samples").get_by_role("link", name="pus", exact=True).click()
    expect(page.locator(".member .share b")).to_have_text(["–", "67 %", "33 %"])
    expect(page.locator(".member").nth(1)).to_contain_text("in the mocks")


def test_replicates_are_each_shown_with_their_spread(visit, tmp_path):
    shares = {"a": 0.2, "b": 0.5, "c": 0.0, "d": 0.7, "e": 0.8}
    batch = {
        name: sample({COLI: share, SUBTILIS: 1 - share} if share else {SUBTILIS: 1.0})
        for name, share in shares.items()
    }
    days = {name: "0" if name in "abc" else "7" for name in batch}
    metadata = {name: {"day": day, "Replicate of": f"<i>{day}"} for name, day in days.items()}
    write_results(tmp_path, batch, metadata=metadata)
    page = visit(tmp_path)
    page.get_by_role("link", name="Compare samples").click()
    page.select_option("#group", "nothing")
    first = page.locator("#replicate-sets figure").first
    expect(first.locator("figcaption")).to_have_text("<i>0: 3 replicates")
    row = first.locator("tr", has_text=COLI)
    expect(row.locator("td").last).to_have_text("23 % (0 to 50)")
    places = row.locator("a").evaluate_all("dots => dots.map(dot => dot.style.left)")
    assert places == ["20%", "50%", "0%"]
    assert list(shares.values()) in plotted(page, "#times", "y")[0]


def test_a_card_leads_with_the_label_and_gives_the_nearest_record(visit, tmp_path):
    species = ("Bacillus cereus", "Bacillus albus", "Bacillus luti", "Bacillus anthracis")
    facts = {"label": "Bacillus cereus group", "candidates": species, "alternatives": species[1:]}
    facts |= {"name": "Bacillus sp.", "rank": "genus", "label_confidence": 0.96, "compared": 300}
    write_results(tmp_path, {"soil": sample({species[0]: 1.0}, **facts)})
    card = visit(tmp_path).locator(".member")
    expect(card.locator("h3")).to_have_text("Bacillus cereus group")
    expect(card).to_contain_text("Confidence 0.96")
    expect(card).to_contain_text("Bacillus cereus, NR_000001.1, 99.6 % identical over 300 bases")
    expect(card).to_contain_text("Bacillus luti or Bacillus anthracis")
