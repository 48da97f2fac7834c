"""The manual against the product.

A page's ``sh`` fences, then its ``python`` fences, run in a fresh folder that holds the result of
``bcs demo``. ``console`` fences need the reader's files or a cluster, so their commands
are only parsed.
"""

import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import bcs_dask
from bcs_dask.cli.main import main
from tests.needs import posix

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PATH = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
# These install the project, which tests/test_install.py and CI itself do.
SETTING_UP = re.compile(r"(?m)^.*\b(python3 start\.py|pip install|git clone|-m venv)\b.*$")


def fences(page, language):
    blocks = re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))
    return "".join(blocks)


def pages_with(*languages):
    chosen = [page for page in PAGES if any(fences(page, language) for language in languages)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


def run(command, folder):
    subprocess.run(command, cwd=folder, env=os.environ | {"PATH": PATH}, check=True)


@pytest.fixture(scope="module")
def after_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    run(["bcs", "demo"], folder)
    (folder / ".venv").symlink_to(sys.prefix)
    return folder


@posix("a POSIX shell")
@pages_with("sh", "python")
def test_examples_run(page, after_demo, tmp_path):
    folder = shutil.copytree(after_demo, tmp_path / "reader", symlinks=True)
    script = SETTING_UP.sub("", fences(page, "sh"))
    run(["bash", "-e", "-o", "pipefail", "-x", "-c", script], folder)
    run([sys.executable, "-c", fences(page, "python")], folder)


@pages_with("console")
def test_commands_that_cannot_run_here_are_well_formed(page):
    commands = re.findall(r"(?m)^\$ (.*)$", fences(page, "console").replace("\\\n", " "))
    assert commands
    for command in commands:
        words = shlex.split(re.split(r" [|>] ", command)[0], comments=True)
        while re.match(r"\w+=", words[0]):
            del words[0]
        if Path(words[0]).name == "bcs" and "--help" not in words:
            parent = main.make_context("bcs", words[1:])
            main.commands[words[1]].make_context(words[1], words[2:], parent)
        for word in words:
            if word.startswith(("benchmarks/", "config/", "deploy/")):
                assert (ROOT / word).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


def test_the_page_of_commands_has_every_flag_and_call_and_no_others():
    page = ROOT / "docs" / "commands.md"
    text = page.read_text(encoding="utf-8")
    for name, command in main.commands.items():
        (usage,) = re.findall(rf"(?m)^bcs {name}\b.*(?:\n {{4,}}.*)*", fences(page, "text"))
        flags = {
            flag
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag[0] == "-"
        }
        assert set(re.findall(r"--[a-z-]+", usage)) == flags, name
    for name in bcs_dask.__all__:
        assert f"`{name}" in text
    for name, shown in re.findall(r"`(\w+)\(([^)]*)\)`", text):
        if name in bcs_dask.__all__:
            parameters = inspect.signature(getattr(bcs_dask, name)).parameters
            assert set(re.findall(r"(?<![=\"\w])\w+", shown)) <= parameters.keys(), name
