import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc

import fsspec
import numpy as np
import pytest
from Bio import SeqIO
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bcs_dask import TraceError, read_trace
from bcs_dask.textfiles.limits import MAX_TRACE_BYTES
from bcs_dask.traces.abif import encode_abif
from bcs_dask.traces.read import parse_trace
from tests.damage import damaged, seeded
from tests.traces.writers import CHAR, PASCAL_STRING, SIGNAL, abif, deflated, scf, shorts, ztr


def parse(content):
    return parse_trace(content, "A01.ab1")


ORDINARY = {
    "tag not UTF-8": abif(CMNT1=(PASCAL_STRING, b"\x03\xff\xfe\x81")),
    "tag of unknown type": abif(ODDS1=(777, b"a tag of unknown type")),
    "no sample name": abif(SMPL1=None),
    "calls in lower case": abif(PBAS2=(CHAR, b"acgt?")),
    "junk and too many calls": abif(PBAS2=(CHAR, b"ACGT\xffACGT")),
    "only PLOC1": abif(PLOC2=None, PLOC1=shorts([5, 15, 25, 35, 45])),
    "call past the end": abif(PBAS2=(CHAR, b"ACGTNA"), PLOC2=shorts([5, 15, 25, 35, 45, 9999])),
    "order in lower case": abif(FWO_1=(CHAR, b"gatc")),
    "no order": abif(FWO_1=None),
    "MacBinary": bytes(128) + abif(),
    "gzip": gzip.compress(abif()),
    "bzip2": bz2.compress(abif()),
    "xz": lzma.compress(abif()),
}


@pytest.mark.parametrize("case", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(case):
    trace = parse(ORDINARY[case])
    np.testing.assert_array_equal(trace["signal"], SIGNAL)
    assert trace["call"].values.tolist() == [0, 1, 2, 3, 4]
    assert trace["call_scan"].values.tolist() == [5, 15, 25, 35, 45]
    assert trace["quality"].values.tolist() == [10, 20, 30, 40, 0]


@pytest.mark.parametrize("qualities", [None, (CHAR, bytes(5))])
def test_absent_qualities_are_zero(qualities):
    assert parse(abif(PCON2=qualities))["quality"].values.tolist() == [0] * 5


def test_a_sample_name_in_a_code_page():
    assert parse(abif(SMPL1=(PASCAL_STRING, b"\x03S\xfcd"))).attrs["sample"] == "Süd"


def test_the_order_of_channels_is_the_files_own():
    signal = parse(abif(FWO_1=(CHAR, b"CTAG")))["signal"]
    np.testing.assert_array_equal(signal, SIGNAL[::-1])


@pytest.mark.parametrize("write", [abif, scf, ztr])
def test_negative_and_saturated_channels(write):
    signal = np.minimum(40_000 * np.sin(np.arange(240).reshape(4, 60) / 9) ** 2 - 50, 32_767)
    np.testing.assert_array_equal(parse(write(signal.astype(int)))["signal"], signal.astype(int))


@pytest.mark.parametrize("write", [scf, ztr])
def test_unsigned_formats_may_use_their_whole_range(write):
    signal = (65_535 * np.sin(np.arange(240).reshape(4, 60) / 9) ** 2).astype(int)
    np.testing.assert_array_equal(parse(write(signal))["signal"], signal)


def tar():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("A01.ab1"))
    return stream.getvalue()


NOT_ANALYSED = dict.fromkeys(["DATA9", "DATA10", "DATA11", "DATA12", "PBAS2", "PLOC2"])
UNUSABLE = {
    "is empty": b"",
    "cut short": abif()[:300],
    "copy it again": gzip.compress(abif())[:200],
    "holds no signal": abif(**NOT_ANALYSED),
    "fragment-analysis": abif(PBAS2=None, StdF1=(PASCAL_STRING, b"\x05GS500")),
    "differ in length": abif(DATA10=shorts([1, 2, 3])),
    "labelled 'GGTC'": abif(FWO_1=(CHAR, b"GGTC")),
    "text with base calls": b">A01\nACGT\n",
    "web page": b"\n<!DOCTYPE html>",
    "tar archive": tar(),
    "SCF version 4.00": scf(version=4),
    "filter 74": ztr(pack=lambda data: b"\x4a" + data),
}


@pytest.mark.parametrize("cause", UNUSABLE)
def test_an_unusable_file_is_named_with_its_cause(cause):
    with pytest.raises(TraceError, match=f"^A01.ab1: .*{cause}"):
        parse(UNUSABLE[cause])


def test_sizes_past_the_limit_are_refused_without_allocating_them():
    claims = [
        scf()[:4] + b"\xff\xff\xff\xff" + scf()[8:],
        abif()[:18] + b"\x7f\xff\xff\xff" + abif()[22:],
        ztr(pack=lambda _: deflated(bytes(50_000_000))),
        gzip.compress(bytes(MAX_TRACE_BYTES // 4), 1) * 40,
    ]
    for content in claims:
        tracemalloc.start()
        with pytest.raises(TraceError, match="limit|claims"):
            parse(content)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak < 1.2 * MAX_TRACE_BYTES


def test_paths_and_urls(tmp_path):
    with fsspec.open("memory://odd/A01.AB1", "wb") as stream:
        stream.write(scf())
    assert read_trace("memory://odd/A01.AB1").attrs["format"] == "SCF 3"
    with pytest.raises(TraceError, match="gone.ab1: no such file"):
        read_trace(tmp_path / "gone.ab1")
    with pytest.raises(TraceError, match="this is a folder"):
        read_trace(tmp_path)


def test_biopython_reads_what_is_written():
    content = encode_abif(SIGNAL * 20.0, sample="pond", well="A1")
    tags = SeqIO.read(io.BytesIO(content), "abi").annotations["abif_raw"]
    assert tags["DATA9"] == tuple(np.minimum(SIGNAL[2] * 20, 32_767))
    assert (tags["SMPL1"], tags["TUBE1"], tags["FWO_1"]) == (b"pond", b"A1", b"GATC")


@seeded
@given(arrays(int, st.tuples(st.just(4), st.integers(1, 30)), elements=st.integers(0, 32_767)))
def test_round_trips(signal):
    for content in (
        encode_abif(signal),
        scf(signal, version=2),
        scf(signal, version=3),
        ztr(signal),
        ztr(signal, pack=bytes, apart=True),
    ):
        np.testing.assert_array_equal(parse(content)["signal"], signal)
    np.testing.assert_array_equal(parse(scf(signal % 256, width=1))["signal"], signal % 256)


@pytest.mark.parametrize("content", [abif(), scf(), scf(version=2), ztr()], ids=range(4))
def test_a_cut_file_is_refused_or_has_its_whole_signal(content):
    for length in range(len(content)):
        try:
            trace = parse(content[:length])
        except TraceError:
            continue
        np.testing.assert_array_equal(trace["signal"], SIGNAL)


@pytest.mark.parametrize(
    "original",
    [abif(), scf(), scf(version=2), ztr(), ztr(pack=bytes), gzip.compress(abif(), mtime=0)],
    ids=range(6),
)
@seeded
@given(st.data())
def test_a_corrupted_file_raises_nothing_but_a_message(original, draws):
    try:
        trace = parse(draws.draw(damaged([original])))
    except TraceError as error:
        assert str(error).startswith("A01.ab1: ")
    else:
        assert np.isfinite(trace["signal"]).all()
