"""FASTQ on a real S3 server, which goes down."""

import threading

import pytest

from bcs_dask.batch.short_reads import read
from bcs_dask.inputs.trace_files import find_files
from bcs_dask.results import outages
from tests.results.test_object_store import s3, server  # noqa: F401


@pytest.fixture
def files(s3, monkeypatch):  # noqa: F811
    monkeypatch.setattr(type(s3), "retries", 1)
    s3.pipe("lab/gut.fastq", b"@r\nACGT\n+\nIIII\n")
    return find_files(["s3://lab/gut.fastq"], lambda file: True).files


def test_a_long_outage_is_not_final_and_a_short_one_is_waited_out(files, server, monkeypatch):  # noqa: F811
    server.kill()
    restart = threading.Timer(1, server.start)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(outages, "PATIENCE", -1)
            failure = read(files)
        restart.start()
        assert read(files).counts.tolist() == [1]
    finally:
        if restart.ident:
            restart.join()
        else:
            server.start()  # for the fixtures, which empty it and then stop it
    assert failure.retry and "has not answered" in failure.notes[0]
