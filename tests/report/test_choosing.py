"""Following one organism, counts that agree with their filters, and a view that is kept."""

from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from bcs_dask.outcome import Outcome, Peaks
from bcs_dask.report.page.record_bases import differences
from bcs_dask.report.study.timeline import time_columns, times_of
from tests.report.looking import listed, plotted, widths
from tests.report.outcomes import member, outcome, sequenced
from tests.results.stores import write_results

SHARES = {"a0": 0.9, "a7": 0.9, "b0": 0.0, "b7": 0.0}


@pytest.fixture
def mice(tmp_path):
    """Vibrio is 90 % in one mouse, and absent from the other of its diet."""
    batch, metadata = {}, {}
    for name, share in SHARES.items():
        members = [sequenced("Vibrio harveyi", share), sequenced("Bacillus subtilis", 1 - share)]
        batch[name] = Outcome("mixed" if share else "pure", tuple(members[not share :]))
        metadata[name] = {"mouse": "12"[not share], "diet": "plain", "day": name[1]}
    write_results(tmp_path, batch, metadata=metadata)
    return tmp_path


@pytest.mark.parametrize("way", ["legend", "heat map", "search"])
def test_an_organism_is_followed_through_the_samples_that_lack_it(visit, mice, way):
    page = visit(mice)
    page.select_option("#group", "diet")
    if way == "search":
        page.fill("#search", "vibrio")
        expect(listed(page)).to_have_text(["a0", "a7"])
        np.testing.assert_allclose(
            widths(page.locator(".mean .stack > *")), [0.55, 0.45, 0], atol=0.01
        )
    page.click("[data-tab=study]" if way == "heat map" else "[data-tab=overview]")
    if way != "search":
        page.locator("#legend" if way == "legend" else "#heat").get_by_role(
            "button", name="Vibrio"
        ).click()
    expect(page.locator("#organism-groups td:last-child")).to_have_text(
        ["90 %", "90 %", "0 %", "0 %"]
    )
    expect(page.locator("#organism-groups figcaption")).to_have_text(
        "plain: a mean of 45 % in 4 samples"
    )
    assert plotted(page, "#organism-times", "y") == [[[0.45, 0.45], list(SHARES.values())]]
    page.click("#unfollow")
    expect(page.locator("#organism")).to_be_hidden()


def test_the_chart_over_time_takes_the_day_and_names_the_area_under_the_pointer(visit, mice):
    page = visit(mice)
    page.fill("#search", "vibrio")
    page.select_option("#group", "nothing")
    page.click("[data-tab=study]")
    expect(page.locator("#time option")).to_have_text(["day"])
    assert plotted(page, "#times", "y") == [[[0.55, 0.55], [0.45, 0.45]]]
    area = page.locator("#times .nsewdrag")
    box = area.bounding_box()
    for height, name in ((0.5, "Bacillus"), (0.6, "Vibrio"), (0.1, "Bacillus")):
        area.hover(position={"x": 0.1 * box["width"], "y": (1 - height) * box["height"]})
        expect(page.locator("#times .hovertext")).to_contain_text(name)


def test_columns_that_tell_the_time_come_first():
    cells = {"plate": "1 2", "dose": "1 5", "Mouse ID": "3 4", "taken": "2025-01-02 2025-02-02"}
    cells |= {"site": "a b", "samplingDay": "0 7"}
    order = time_columns({title: times_of(own.split()) for title, own in cells.items()})
    assert [list(cells)[place] for place in order] == ["samplingDay", "taken", "dose"]


def test_each_count_is_the_number_of_samples_that_its_button_lists(visit, small):
    page = visit(small)
    for kind, names in {
        "mixed": ["pond", "soil"],
        "doubtful": ["soil"],
        "pure": ["colony"],
    }.items():
        page.click(f".verdict.{kind}")
        expect(page.locator(f".verdict.{kind} b")).to_have_text(str(len(names)))
        expect(listed(page)).to_have_text(names)


def test_a_search_finds_any_name_of_a_member_and_turns_to_its_plate(visit, tmp_path):
    family = {"name": "Enterobacteriaceae", "rank": "family", "label": "Enterobacteriaceae"}
    batch = {
        "one": Outcome("pure", (member("Vibrio harveyi", 1.0),)),
        "two": Outcome("pure", (member("Escherichia coli", 1.0, presence=1.0, **family),)),
    }
    plates = {name: {"plate": f"plate {name}"} for name in batch}
    write_results(tmp_path, batch, wells=dict.fromkeys(batch, "A01"), metadata=plates)
    page = visit(tmp_path)
    page.fill("#search", "Escherichia")
    expect(listed(page)).to_have_text(["two"])
    expect(page.locator("#wells a:not(.faded)")).to_have_attribute("href", "#sample-2")


def test_members_of_one_name_each_have_their_part_of_the_bar(visit, tmp_path):
    two = (member("Bacillus subtilis", 0.7), member("Bacillus subtilis", 0.3))
    write_results(tmp_path, {"a": Outcome("mixed", two), "b": Outcome("mixed", two)})
    page = visit(tmp_path)
    np.testing.assert_allclose(
        widths(page.locator(".bar[title=a] .stack > *")), [0.7, 0.3, 0], atol=0.01
    )
    listed(page).first.click()
    expect(page.locator("#sample-bar .stack")).to_be_visible()
    np.testing.assert_allclose(
        widths(page.locator("#sample-bar .stack > *")), [0.7, 0.3, 0], atol=0.01
    )


def test_a_reload_keeps_the_filter_and_going_back_the_keyboards_place(visit, isolates):
    page = visit(isolates)
    page.fill("#search", "harveyi")
    page.click(".verdict.pure")
    page.reload()
    expect(listed(page)).to_have_text(["A2", "A3"])
    page.click("[data-tab=isolates]")
    link = page.locator("#picks").get_by_role("link", name="A2")
    link.press("Enter")
    expect(page.locator("#sample-name")).to_contain_text("A2")
    page.go_back()
    expect(link).to_be_focused()


def test_each_step_to_a_difference_has_a_new_window_and_says_which(visit, tmp_path):
    result = outcome(member("Vibrio harveyi", 1.0), bases=400)
    (read,) = result.reads
    peaks = read.peaks[0]._replace(differs=np.isin(np.arange(400), [100, 104, 300]))
    write_results(tmp_path, {"a": replace(result, reads=(replace(read, peaks=(peaks,)),))})
    page, windows = visit(tmp_path), []
    for words in (
        "Differences 1 to 2 of 3",
        f"Difference 3 of 3. Base 350 is {peaks.letters[300]}",
    ):
        page.get_by_role("button", name="Next difference").click()
        expect(page.locator(".difference")).to_contain_text(words)
        windows.append(page.inner_text(".window"))
    assert len(set(windows)) == 2


def test_the_records_base_is_given_on_the_reads_strand():
    record = "".join(np.random.default_rng(0).choice(list("ACGT"), 300))
    turned = record[::-1].translate(str.maketrans("ACGT", "TGCA"))
    for strand in (record, turned):
        changed = "CGTA"["ACGT".index(strand[60])]
        added = next(base for base in "ACGT" if base not in strand[149:151])
        letters = strand[:60] + changed + strand[61:150] + added + strand[150:200]
        peaks = Peaks(np.arange(201), letters, np.isin(np.arange(201), [60, 150]))
        assert differences(peaks, record) == {60: strand[60], 150: "-"}
        assert differences(peaks, "") == {60: "?", 150: "?"}
        # A record that ends sooner does not differ from there on.
        assert differences(peaks, strand[:140]) == {60: strand[60]}
