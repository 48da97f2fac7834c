import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.batch import task
from bcs_dask.cli.main import main


@pytest.fixture
def solved(monkeypatch):
    """The files of each sample that the worker in this process has solved."""
    calls, reconstruct = [], task.reconstruct

    def recorded(reads, **options):
        calls.append([read.name for read in reads])
        return reconstruct(reads, **options)

    monkeypatch.setattr(task, "reconstruct", recorded)
    return calls


@pytest.fixture
def run(lab, client, monkeypatch):
    monkeypatch.chdir(lab.plate)
    usual = {"primer": "1492R", "reference": "reference.fasta"}
    return lambda traces="traces", out="out", **options: bcs_dask.run(
        traces, out, **usual | options
    )


@pytest.fixture
def bcs(run):
    def invoke(*arguments):
        usual = ["--out", "out", "--reference", "reference.fasta"]
        return CliRunner().invoke(main, ["run", *usual, *arguments], catch_exceptions=False)

    return invoke
