import bz2
import gzip
import io
import tracemalloc
from collections import Counter
from functools import partial

import numpy as np
import pytest

from bcs_dask.errors import TraceError
from bcs_dask.fastq import distinct
from bcs_dask.fastq.distinct import distinct_reads
from bcs_dask.fastq.records import FastqFile
from bcs_dask.reference.letters import to_letters

FIRST = [b"ACGTAC", b"GGTTNA", b"ACGTAC", b"TT", b"ACGTAC"]
SECOND = [b"CCCA", b"GGGA", b"CCCA", b"TTTA", b"CCCT"]


def fastq(reads, title=b"r%d", score=b"I", start=0):
    return b"".join(
        b"@%s\n%s\n+\n%s\n" % (title % number, read, score * len(read))
        for number, read in enumerate(reads, start)
    )


def read(*contents):
    files = [FastqFile(f"R{n}.fq", partial(io.BytesIO, c)) for n, c in enumerate(contents, 1)]
    return distinct_reads([files])


def counted(reads):
    return {
        (to_letters(reads.first.codes(row)), to_letters(reads.second.codes(row))): count
        for row, count in enumerate(reads.counts)
    }


@pytest.mark.parametrize(
    "saved",
    [
        bytes,
        gzip.compress,
        bz2.compress,
        lambda text: gzip.compress(text[:9]) + gzip.compress(text[9:]),
        lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"),
        lambda text: b"\n" + text + b"\n\n",
        lambda text: text.rstrip(),
        lambda text: text.replace(b"@r", "@é".encode()).replace(b"ACG", b"acg"),
    ],
)
def test_pairs_are_counted_however_they_were_saved(saved):
    reads = read(saved(fastq(FIRST)), saved(fastq(SECOND)))
    assert counted(reads) == Counter(zip(FIRST, SECOND, strict=True))
    assert reads.first.qualities[0].tolist() == [40] * 6


@pytest.mark.parametrize(
    "title",
    [b"r%%d/%d", b"M01:7:%%d %d:N:0:1", b"SRR1.%%d.%d", b"SRR1.%%d 7 n=%d", b"H:%%d#ACGT/%d;1"],
)
def test_mates_are_known_in_two_files_and_in_turn_in_one(title):
    pairs = list(enumerate(zip(FIRST, SECOND, strict=True)))
    records = [[fastq([pair[m]], title % (m + 1), start=n) for n, pair in pairs] for m in (0, 1)]
    in_turn = b"".join(one + other for one, other in zip(*records, strict=True))
    expected = Counter(zip(FIRST, SECOND, strict=True))
    assert counted(read(*map(b"".join, records))) == counted(read(in_turn)) == expected


def test_index_reads_in_turn_with_the_mates_are_left_out():
    spot = [b"ACGT" * 10, b"GATTACAG", b"TTGA" * 10]
    content = b"".join(fastq([bases], b"SRR1.%d", start=n) for n in range(1, 6) for bases in spot)
    assert counted(read(content)) == {(spot[0], spot[2]): 5}


@pytest.mark.parametrize("title", [b"SRR1.%d", b"same %d"])
def test_single_reads_are_not_taken_for_mates(title):
    assert counted(read(fastq(FIRST, title, start=1))) == Counter((r, b"") for r in FIRST)


def test_qualities_are_averaged_and_the_old_scale_is_recognised():
    twice = fastq([b"ACGT"], score=b"+") + fastq([b"ACGT"], score=b"?", start=1)
    assert read(twice).first.qualities.tolist() == [[20] * 4]
    assert read(fastq([b"ACGT"], score=b"h")).first.qualities.tolist() == [[40] * 4]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ([fastq(FIRST)[:-3]], "R1.fq: it is damaged or cut short at read 5"),
        ([gzip.compress(fastq(FIRST))[:-12]], "R1.fq: .*cut short"),
        ([fastq(FIRST), fastq(SECOND[:3])], "R2.fq ends after 3 reads"),
        ([b"", fastq(SECOND)], "R1.fq ends after 0 reads"),
        ([fastq(FIRST), fastq(SECOND, start=1)], "out of step at read 1, which is r0 .* r1"),
        ([b">one\nACGT\n"], "R1.fq: this is FASTA"),
        ([b"<html>Not found</html>"], "R1.fq: this is not FASTQ"),
        ([fastq([b"ACGT" * 370] * 3, score=b"0")], "R1.fq: .*1,480 bases with 47 errors.*nanopore"),
        ([fastq([b"ACGT" * n for n in (130, 138, 140)], score=b"0")], "552 bases .*nanopore"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(contents, message):
    with pytest.raises(TraceError, match=message):
        read(*contents)


@pytest.mark.parametrize("start", [b"@", b"@r1\n", b"@r1\nACGT\n+\n"])
@pytest.mark.parametrize("line", [b"A" * 2**20, b"ACGTACG\n" * 2**17], ids=["one", "many"])
def test_an_endless_read_is_refused_at_once(start, line):
    content = gzip.compress(start) + gzip.compress(line) * 6000
    tracemalloc.start()
    with pytest.raises(TraceError, match="R1.fq: .*(the limit of 1 MB|damaged)"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 2**20


def test_memory_follows_the_distinct_reads():
    content = fastq([b"ACGT" * 250] * 3000)
    tracemalloc.start()
    reads = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reads.counts.tolist() == [3000] and peak < len(content) / 5


def test_reads_beyond_the_memory_limit_are_left_out_with_a_note(monkeypatch):
    monkeypatch.setattr(distinct, "MOST_BYTES", 10_000)
    letters = np.random.default_rng(0).choice(list(b"ACGT"), (100, 50)).astype(np.uint8)
    reads = read(fastq(map(bytes, letters)))
    assert f"first {reads.counts.sum()} of 100 reads" in reads.notes[0] and len(reads.counts) < 100
