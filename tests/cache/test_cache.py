"""The cache between real processes."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.batch.dictionaries.catalog import ReferenceChoice, prepare_catalog
from bcs_dask.cache import cached
from bcs_dask.cli.main import main
from tests.needs import not_wine
from tests.reference.genes import SITE, random_gene, write_fasta

pytestmark = pytest.mark.usefixtures("own_cache")

SLOW_MAKER = """
import sys
from bcs_dask.cache import cached
def make(path):
    path.write_text("half")
    print("making", flush=True)
    sys.stdin.read()
    path.write_text("whole")
print(cached("entry", make).read_text())
"""


@pytest.mark.parametrize("first_is_killed", [False, True])
def test_of_two_makers_one_works_and_a_killed_one_leaves_nothing(own_cache, first_is_killed):
    command, pipe = [sys.executable, "-c", SLOW_MAKER], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as first:
        assert first.stdout.readline() == "making\n"
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, text=True) as second:
            time.sleep(0.5)
            assert not list(own_cache.glob("*/entry"))
            first.kill() if first_is_killed else first.stdin.close()
            assert second.stdout.read().split() == ["making"] * first_is_killed + ["whole"]
    assert not list(own_cache.glob("*/.*"))


def test_a_cache_that_cannot_be_written_falls_back_to_a_private_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BCS_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    path = cached("entry", lambda path: path.write_text("made"))
    assert path.read_text() == "made"
    assert path.parents[1].stat().st_mode & 0o077 == 0 or os.name == "nt"  # It has no such modes.


READER = """
import sys
from bcs_dask.cache import cached
print(cached("models/entry", lambda path: path.write_text("x" * 5000)), flush=True)
sys.stdin.read()
"""


@contextmanager
def reading(installation=None):
    """Another process that has made an entry, and runs until the block ends."""
    command, pipe = [sys.executable, "-c", READER], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=installation) as reader:
        yield Path(reader.stdout.readline().strip())
        reader.kill()


@pytest.fixture
def other_release(tmp_path):
    """A second installation, of as much of the package as the cache needs."""
    source, package = Path(bcs_dask.__file__).parent, tmp_path / "site" / "bcs_dask"
    shutil.copytree(source / "cache", package / "cache")
    for name in ("__init__.py", "errors.py"):
        shutil.copy(source / name, package)
    (package / "version.py").write_text('__version__ = "0.0.7"')
    return package.parent


def bcs(*arguments):
    result = CliRunner().invoke(main, ["cache", *arguments])
    assert result.exit_code == 0, result.output
    return result.output


def test_the_command_lists_sizes_and_clears_only_its_own(tmp_path, own_cache):
    assert "is empty" in bcs()
    fasta = write_fasta(tmp_path / "genes.fasta", {"a": SITE + random_gene(0)})
    prepare_catalog(None, ReferenceChoice((fasta,)), {(SITE, None)})
    (own_cache / "models").mkdir()
    (own_cache / "models" / "mine.npz").touch()
    (entry,) = bcs_dask.list_cache().itertuples()
    assert (entry.kind, entry.primer, entry.reference) == ("dictionary", SITE, fasta)
    assert entry.bytes == sum(file.stat().st_size for file in Path(entry.path).iterdir())
    assert f"MB  dictionary: {SITE}, {fasta}" in bcs() and str(own_cache) in bcs()
    assert "Removed" in bcs("clear") and "is empty" in bcs("list")
    assert (own_cache / "models" / "mine.npz").exists()


def test_nothing_is_cleared_while_a_run_reads_it():
    with reading() as entry:
        assert "are kept" in bcs("clear") and entry.exists()
    assert bcs_dask.clear_cache().attrs["freed"] == 5000 and not entry.exists()


def test_another_release_keeps_its_entries_while_installed_or_running(other_release):
    with reading(other_release) as entry:
        assert "0.0.7" in str(entry)
    assert "entries of release-0.0.7" in bcs()
    with reading(other_release):
        shutil.rmtree(other_release / "bcs_dask")
        with reading():
            assert entry.exists()
    with reading():
        assert not entry.exists()


@not_wine("a time of access that stays as it was set")
def test_the_first_releases_entries_go_once_they_lie_idle(own_cache):
    entry = own_cache / "unpacked" / ("5f" * 32) / "pssm.npy"
    entry.parent.mkdir(parents=True)
    entry.write_text("old")
    assert "entries of the first release" in bcs()
    os.utime(entry, (time.time() - 3 * 24 * 3600,) * 2)
    assert "is empty" in bcs() and not entry.exists()
