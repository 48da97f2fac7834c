"""Known members, a reference, a library and sequences to identify, from the page."""

import ast
import re
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

import bcs_dask
from bcs_dask.web.wording import without_flags
from tests.browser import PHONE, downloaded, sticks_out
from tests.web.pages import drop, run_to_report


@pytest.fixture
def fasta(served, tmp_path):
    def fasta(name, **strains):
        records = (served[0].plate / "reference.fasta").read_text().split(">")[1:]
        genes = {record.split()[1]: record.split("\n")[1] for record in records}
        (tmp_path / name).write_text("".join(f">{s}\n{genes[g]}\n" for s, g in strains.items()))
        return tmp_path / name

    return fasta


def choose(page, role, path):
    page.locator("#options").evaluate("fold => { fold.open = true; }")
    with page.expect_file_chooser() as dialog:
        page.click(f"[data-role={role}]")
    dialog.value.set_files(path)
    expect(page.get_by_label(f"What {path.name} is for")).to_have_value(role)


def test_a_dropped_fasta_is_asked_about_and_holds_for_its_run_alone(home, served, fasta):
    members = fasta("ours.fasta", K12="Escherichia", B168="Bacillus")
    drop(home, served[0].plate / "traces" / "s1.ab1", members)
    home.click("#start")
    expect(home.locator("#message")).to_contain_text("Say what ours.fasta is for")
    home.get_by_label("What ours.fasta is for").select_option("Known members")
    expect(run_to_report(home).locator(".member h3")).to_have_text(["K12", "B168"])
    expect(home.locator("#has")).to_have_text(
        "Known members: ours.fasta. From the server's settings, for every run: "
        "Reference: reference.fasta."
    )
    home.click("#home-link")
    expect(home.locator("#home")).to_be_visible()
    drop(home, served[0].plate / "traces" / "s1.ab1")
    expect(run_to_report(home).locator(".member h3").first).to_contain_text("Escherichia")
    expect(home.locator("#has")).not_to_contain_text("Known members")


def test_a_reference_a_library_and_options_are_chosen_behind_the_fold(home, served, fasta):
    drop(home, served[0].plate / "traces" / "s2.ab1")
    expect(home.locator("#found")).to_contain_text("1 sample")
    reference = fasta(
        "own.fasta", **{"x1 Novus primus": "Bacillus", "x2 Alius secundus": "Neisseria"}
    )
    choose(home, "reference", reference)
    choose(home, "library", fasta("freezer.fasta", F17="Bacillus"))
    home.check("[name=cells]")
    home.select_option("[name=channels]", "analysed")
    home.set_viewport_size(PHONE)
    assert not sticks_out(home)
    report = run_to_report(home)
    expect(report.locator(".member")).to_contain_text("Novus primus")
    expect(report.locator(".member")).to_contain_text("The same as the held strain F17")
    expect(report.locator("header")).to_contain_text("shares of cells")
    expect(home.locator("#has")).to_contain_text("Reference: own.fasta. Library of your strains")
    home.click("#downloads summary")
    for export in ("phyloseq", "GenBank"):
        assert zipfile.is_zipfile(downloaded(home, home.get_by_role("link", name=export)))
    saved = downloaded(home, home.get_by_role("link", name="A record of each sample"))
    assert "own.fasta, of " in zipfile.ZipFile(saved).read("s2.html").decode()


def test_sequences_without_traces_are_identified(home, fasta):
    drop(home, fasta("isolates.fasta", first="Bacillus", second="Neisseria"))
    expect(home.get_by_label("What isolates.fasta is for")).to_have_value("identify")
    expect(run_to_report(home).locator("#samples tbody tr")).to_contain_text(
        ["Bacillus", "Neisseria"]
    )


def test_the_report_on_the_page_names_the_primer_column(home, served):
    drop(home, served[0].plate / "traces" / "s2.ab1")
    home.get_by_label("primer: s2.ab1").fill("27F")
    message = run_to_report(home).locator("#sample-message")
    expect(message).to_contain_text("1492R")
    assert "--" not in message.inner_text()


def test_no_message_of_a_run_keeps_a_flag():
    package = Path(bcs_dask.__file__).parent
    rooms = ("amounts", "batch", "dictionary", "naming", "reconstruct", "reference", "short_reads")
    rooms += ("taxonomy", "traces")
    texts = [
        node.value
        for room in rooms
        for path in (package / room).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    with_flags = [text for text in texts if re.search(r" --[a-z]", text)]
    left = [text for text in map(without_flags, with_flags) if re.search(r" --(?!out)[a-z]", text)]
    assert len(with_flags) > 10 and not left
