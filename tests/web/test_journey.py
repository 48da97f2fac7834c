"""From drop to download: ``bcs serve`` as a process, its Dask worker, and Chromium."""

import re
import shutil
import zipfile

from playwright.sync_api import expect

import bcs_dask
from tests.batch.plate import SAMPLES
from tests.batch.processes import addresses_listened_on, finished_count, kill_family
from tests.browser import PHONE, downloaded, sticks_out
from tests.web.pages import drop, rows, run_to_report, start_server


def test_from_a_dropped_zip_to_every_download(home, served, tmp_path):
    page, (lab, process, _) = home, served
    drop(page, tmp_path / shutil.make_archive(tmp_path / "plate", "zip", lab.plate / "traces"))
    expect(page.locator("#found")).to_have_text("6 samples in 6 files, read from 1492R")
    page.get_by_label("sample: s1.ab1").fill("<b>pond</b>")
    page.get_by_label("group: s1.ab1").fill("=water")
    page.get_by_label("Blank (negative control): s4.ab1").check()
    with page.expect_response(lambda answer: '"","yes"' in (answer.request.post_data or "")):
        page.get_by_label("Use: s6.ab1").uncheck()
    page.set_viewport_size(PHONE)
    page.reload()
    expect(page.get_by_label("sample: s1.ab1")).to_have_value("<b>pond</b>")
    assert not sticks_out(page)

    report = run_to_report(page)
    expect(report.locator("#answer")).to_contain_text("Of 5 samples")
    expect(report.locator("#samples")).to_contain_text("<b>pond</b>")
    assert addresses_listened_on(process) == {"127.0.0.1"}
    page.click("#downloads summary")
    assert not sticks_out(page)
    saved = {
        link.inner_text(): downloaded(page, link) for link in page.locator("#downloads a").all()
    }
    assert len(saved) == 22
    assert all(path.stat().st_size for path in saved.values())

    zipfile.ZipFile(saved["Everything, as a zip"]).extractall(tmp_path / "saved")
    (folder,) = (tmp_path / "saved").iterdir()
    expected = lab.plate / "expected"
    lacking = {path.name for path in expected.glob("[!.]*")} - {p.name for p in folder.iterdir()}
    assert lacking == {"picks.tsv"}  # with s4 as a blank, too few samples are pure for a pick list
    assert bcs_dask.open_results(folder)["control"].values.tolist() == [False] * 3 + [True, False]
    assert rows(folder / "samples.tsv")[0]["group"] == "'=water"
    found, by_command = (
        [
            (row["species"], row["fraction"])
            for row in rows(each / "abundance.tsv")
            if row["sample"] != "s6"
        ]
        for each in (folder, expected)
    )
    assert found == by_command

    lab.take_solved()
    page.keyboard.press("Escape")
    page.click("#edit")
    expect(page.locator("#review")).to_be_visible()
    drop(page, lab.plate / "forward" / "s1.ab1")
    expect(page.locator("#found")).to_have_text("6 samples in 6 files, read from 1492R and 27F")
    expect(run_to_report(page).locator("#answer")).to_contain_text("Of 6 samples")
    assert len(set(lab.take_solved())) == 1


def test_pairs_a_sheet_and_merging(home, served, tmp_path):
    page, plate = home, served[0].plate
    (tmp_path / "pairs").mkdir()
    for source, name in (("forward", "tube_27F.ab1"), ("traces", "tube_1492R.ab1")):
        shutil.copy(plate / source / "s1.ab1", tmp_path / "pairs" / name)
    page.set_input_files("#choose-folder", tmp_path / "pairs")
    expect(page.locator("#found")).to_contain_text("1 sample in 2 files (1 pair)")
    expect(page.locator("#notes")).to_be_hidden()
    page.click("#pair")
    expect(page.locator("#found")).to_contain_text("2 samples in 2 files")
    page.click("#pair")
    expect(page.locator("#found")).to_contain_text("1 pair")
    expect(run_to_report(page).locator(".fit")).to_have_count(2)

    page.click("#home-link")
    expect(page.locator("#home")).to_be_visible()
    sheet = tmp_path / "sheet.csv"
    sheet.write_bytes("file;sample;Größe\r\ns2.ab1;tube;1,5\r\n".encode("cp1252"))
    page.set_input_files("#choose-files", [plate / "traces" / "s2.ab1", sheet])
    expect(page.get_by_label("Größe: s2.ab1")).to_have_value("1,5")
    expect(run_to_report(page).locator("#sample-answer")).to_contain_text("Bacillus subtilis")

    page.click("#home-link")
    page.get_by_label(re.compile("Merge .* pairs")).check()
    page.get_by_label(re.compile("Merge .* s2 and 1 more")).check()
    page.get_by_role("button", name="Merge the ticked runs").click()
    report = page.frame_locator("#result iframe")
    expect(report.locator("#samples tbody a")).to_contain_text(["/tube", "/tube"])


def test_a_drop_without_traces_says_so_in_the_users_terms(home, tmp_path):
    (tmp_path / "invoice.pdf").write_text("%PDF")
    drop(home, tmp_path / "invoice.pdf")
    expect(home.locator("#message")).to_contain_text("No traces in what you dropped.")


def test_the_example_needs_no_files(home):
    home.click("#example")
    expect(home.locator("#found")).to_have_text("8 samples in 8 files, read from 1492R")


def test_cancelling_closing_the_tab_and_killing_the_server_lose_nothing(page, lab):
    process, address = start_server(lab)
    page.goto(address)
    page.set_input_files("#choose-folder", lab.plate / "traces")
    page.get_by_label("group: s1.ab1").fill("kept")
    (folder,) = lab.out.glob("*traces")
    marker = lab.mark("s6", "hang")
    page.click("#start")
    expect(page.locator("#stage")).to_contain_text(re.compile("Solving samples: [1-5] of 6"))
    page.click("#cancel")
    expect(page.locator("#message")).to_contain_text("Cancelled")
    assert finished_count(folder)

    page.click("#start")
    expect(page.locator("#working")).to_be_visible()
    page.goto("about:blank")
    kill_family(process)
    marker.unlink(missing_ok=True)
    lab.take_solved()
    page.goto(start_server(lab)[1])
    page.click("#runs a")
    report = page.frame_locator("#result iframe")
    expect(report.locator("#samples tbody a")).to_have_count(len(SAMPLES))
    expect(report.locator("#samples")).to_contain_text("kept")
    assert len(set(lab.take_solved())) < len(SAMPLES)
