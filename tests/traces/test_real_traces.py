import numpy as np
import pytest
from Bio import SeqIO

from bcs_dask import TraceError, read_trace

FAILED_READS = ("biopython-empty", "containsGaps", "S-13307")


def test_every_read_opens_with_its_calls_on_their_own_peaks(data):
    files = [path for path in (data / "formats").iterdir() if path.suffix != ".fsa"]
    assert len(files) == 41
    for path in files:
        trace = read_trace(path)
        assert trace["signal"].dims == ("base", "scan")
        if any(name in path.name for name in FAILED_READS):
            assert trace["call"].values.tolist() == [4] * 5
            continue
        called = trace.isel(peak=trace["call"].values < 4)
        highest = called["signal"].values[:, called["call_scan"].values].argmax(axis=0)
        assert np.mean(highest == called["call"].values) > 0.6, path.name


def test_abif_agrees_with_biopython(data):
    for path in (data / "formats").glob("*.ab*"):
        tags = SeqIO.read(path, "abi").annotations["abif_raw"]
        trace = read_trace(path)
        for number, base in enumerate(tags["FWO_1"].decode(), start=9):
            assert tuple(trace["signal"].sel(base=base).values) == tags[f"DATA{number}"]
        assert tuple(trace["call_scan"].values) == tags["PLOC2"]
        assert trace["quality"].values.tobytes() == tags["PCON2"]


@pytest.mark.parametrize(
    "first, second",
    [
        ("seqtrace-forward.ab1", "seqtrace-forward.scf"),
        ("seqtrace-forward.ab1", "seqtrace-forward.ztr"),
        ("jillion-GBKAK82TF.scf", "jillion-GBKAK82TF.ztr"),
        ("jillion-SDBHD01T00PB1A1672F.ab1", "jillion-SDBHD01T00PB1A1672F.ztr"),
        ("jillion-version2.scf", "jillion-version3.scf"),
        ("bioperl-live-version2.scf", "bioperl-live-version3.scf"),
        ("bioperl-live-version2.scf", "bioperl-live-test.ztr"),
    ],
)
def test_twins_are_equal(data, first, second):
    assert read_trace(data / "formats" / first).equals(read_trace(data / "formats" / second))


def test_a_signal_that_drifts_and_wraps_around_is_levelled(data):
    trace = read_trace(data / "formats" / "bioperl-live-13-pilE-F.scf")
    highest = trace["signal"].values[:, trace["call_scan"].values].argmax(axis=0)
    assert np.mean(highest == trace["call"].values) > 0.9


def test_fragment_analysis_is_refused_by_content(data, tmp_path):
    files = list((data / "formats").glob("*.fsa"))
    assert len(files) == 3
    for path in files:
        (tmp_path / "read.ab1").write_bytes(path.read_bytes())
        with pytest.raises(TraceError, match="read.ab1: this is a fragment-analysis run"):
            read_trace(tmp_path / "read.ab1")
