import codecs
import re
from pathlib import Path

import dask
import pytest

from bcs_dask import UsageError
from bcs_dask.cluster.connection import connect
from bcs_dask.settings import PARSERS, load_settings

ROOT = Path(__file__).parents[2]


@pytest.fixture
def settings_file(tmp_path):
    def write(text):
        path = tmp_path / "settings.toml"
        path.write_text(text)
        return path

    return write


def test_flags_override_the_environment_which_overrides_the_file(settings_file, monkeypatch):
    config = settings_file('workers = 1\nprimer = "27F"\nmethod = "paper"\nstrict = true')
    monkeypatch.setenv("BCS_WORKERS", "2")
    monkeypatch.setenv("BCS_PRIMER", "1100R")
    monkeypatch.setenv("BCS_CONFIG", str(config))
    settings = load_settings(workers=3, primer=None, strict=False)
    assert (settings.workers, settings.primer, settings.method) == (3, ("1100R",), "paper")
    assert settings.strict is False


def test_a_flag_overrules_its_rival_in_the_file(settings_file):
    config = settings_file('scheduler = "tcp://127.0.0.1:1"\ndictionary = "d.zarr"')
    settings = load_settings(config, workers=2, reference="mine.fasta")
    assert (settings.scheduler, settings.dictionary) == (None, None)
    with pytest.raises(UsageError, match="either workers or scheduler"):
        load_settings(workers=2, scheduler="tcp://127.0.0.1:1")


def test_paths_start_at_the_files_folder(settings_file, tmp_path):
    text = 'reference = ["refseq", "a.fasta", "s3://b/c.fasta"]\n[loci]\nrpoB = "rpoB.fasta"'
    settings = load_settings(settings_file(text))
    assert settings.reference == ("refseq", str(tmp_path / "a.fasta"), "s3://b/c.fasta")
    assert settings.loci == {"rpoB": str(tmp_path / "rpoB.fasta")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wokers = 2", "unknown key 'wokers'. Did you mean 'workers'?"),
        ("sample-timeout = 2", "Did you mean 'sample_timeout'?"),
        ("workers = 0", "workers must be a whole number"),
        ("workers = true", "workers must be a whole number"),
        ("memory_limit = 4", "a size such as '2GB'"),
        ("memory_limit = '1e999'", "a size such as '2GB'"),
        pytest.param("workers = " + "[" * 5000, "is not valid TOML", id="deep"),
        ('sample_timeout = "soon"', "a time such as"),
        ('method = "best"', "'refined' or 'paper'"),
        ("primer: 27F", "is not valid TOML.*line 1"),
        ("[slurm]\nwaltime = 1", "Did you mean 'walltime'?"),
        ("[dask.distributed.comm]\ntls.ca-fil = 'x'", "Did you mean 'ca-file'?"),
        ("[dask.distribted]\nx = 1", "Did you mean 'distributed'?"),
        ("[dask]\nworkers = 1", "above the first table"),
        ("dashboard = 'yes'", "a port such as"),
    ],
)
def test_a_wrong_file_is_refused_with_the_remedy(settings_file, text, message):
    with pytest.raises(UsageError, match=message), connect(config=settings_file(text)):
        pass


def test_capitals_and_numbers_in_quotes(settings_file, client):
    text = 'method = "PAPER"\nworkers = "2"\n[dask.distributed.scheduler]\nallowed-failures = "7"'
    settings = load_settings(settings_file(text))
    assert (settings.method, settings.workers) == ("paper", 2)
    with connect(config=settings_file(text)):
        assert dask.config.get("distributed.scheduler.allowed-failures") == 7


def test_a_misspelt_variable_is_refused_but_those_of_kubernetes_are_not(monkeypatch):
    monkeypatch.setenv("BCS_SCHEDULER_PORT", "tcp://127.0.0.1:8786")
    assert load_settings().scheduler is None
    monkeypatch.setenv("BCS_WORKER", "2")
    with pytest.raises(UsageError, match="Did you mean BCS_WORKERS"):
        load_settings()


def test_a_file_saved_on_windows_reads_the_same(tmp_path):
    laptop, saved = ROOT / "config" / "laptop.toml", tmp_path / "laptop.toml"
    saved.write_bytes(
        codecs.BOM_UTF16_LE + laptop.read_text().replace("\n", "\r\n").encode("utf-16-le")
    )
    assert load_settings(saved) == load_settings(laptop)


@pytest.mark.parametrize("name", ["laptop", "slurm", "kubernetes"])
def test_the_examples_in_the_comments_are_valid_too(settings_file, name):
    lines = (ROOT / "config" / f"{name}.toml").read_text().splitlines()
    enabled = [line[2:] if re.match(r"# (\[|[\w.-]+ = )", line) else line for line in lines]
    assert enabled != lines
    assert load_settings(settings_file("\n".join(enabled))).sample_timeout == 600


def test_the_docs_list_every_key():
    page = (ROOT / "docs" / "clusters.md").read_text()
    assert [key for key in PARSERS if f"`{key}`" not in page and f"`[{key}]`" not in page] == []
