"""FASTQ on a real S3 server, which goes down."""

from contextlib import suppress

from bcs_dask.batch.short_reads import read
from bcs_dask.inputs.trace_files import find_files
from bcs_dask.results import outages
from tests.batch.processes import wait_until
from tests.results.test_object_store import s3, server  # noqa: F401


def test_an_outage_is_waited_for_and_is_not_final(s3, server, monkeypatch):  # noqa: F811
    def upload():
        """A server that has just started gives errors of many kinds."""
        with suppress(Exception):
            s3.invalidate_cache()
            s3.makedirs("lab", exist_ok=True)
            s3.pipe("lab/gut.fastq", b"@r\nACGT\n+\nIIII\n")
            return True

    wait_until(upload)
    files = find_files(["s3://lab/gut.fastq"], lambda file: True).files
    assert read(files).counts.tolist() == [1]
    server.kill()
    try:
        with monkeypatch.context() as patch:
            patch.setattr("s3fs.S3FileSystem.retries", 1)
            patch.setattr(outages, "PATIENCE", -1)
            failure = read(files)
    finally:
        server.start()  # for the fixture, which empties it
        wait_until(upload)
    assert failure.retry and "has not answered" in failure.notes[0]
