"""Counting the distinct reads of a sample as its files stream past."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice

import numpy as np

from bcs_dask.fastq.reads import BEST_QUALITY, UNKNOWN, DistinctReads, Reads
from bcs_dask.fastq.records import ENCODING, LONGEST, FastqFile, read_pairs

AVERAGED = 8  # copies of a read whose qualities are averaged
MOST_BYTES = 400_000_000  # of distinct reads, which keeps a worker under 2 GB
OVERHEAD = 200  # what a read takes beside its bases, on the same scale
_CODES = bytes(
    {"A": 0, "C": 1, "G": 2, "T": 3, "U": 3}.get(chr(byte).upper(), UNKNOWN) for byte in range(256)
)


def distinct_reads(lanes: Iterable[Sequence[FastqFile]], most: int | None = None) -> DistinctReads:
    """Each lane is one file or two mates. Raises TraceError for a file that cannot be used."""
    seen: dict[str, int] = {}
    counts: list[int] = []
    qualities: list[bytes] = []
    size = left_out = 0
    pairs = islice(chain.from_iterable(map(read_pairs, lanes)), most)
    for (_, bases, scores), (_, mate_bases, mate_scores) in pairs:
        if size > MOST_BYTES:
            left_out += 1  # to count only the known reads from here on would favour the common
            continue
        key = f"{bases}\n{mate_bases}"
        row = seen.setdefault(key, len(counts))
        if row == len(counts):
            counts.append(1)
            qualities.append((scores + mate_scores).encode(ENCODING))
            size += len(key) + OVERHEAD
            continue
        counts[row] += 1
        if counts[row] <= AVERAGED:
            latest = (scores + mate_scores).encode(ENCODING)
            qualities[row] = _running_mean(qualities[row], latest, counts[row])
    notes = [
        f"Only the first {sum(counts):,} of {sum(counts) + left_out:,} reads were used, as more "
        "would not fit in a worker's memory. Read counts are of those alone."
    ] * bool(left_out)
    return DistinctReads(*_as_arrays(list(seen), qualities), np.array(counts, int), tuple(notes))


def _running_mean(mean: bytes, latest: bytes, count: int) -> bytes:
    before, now = np.frombuffer(mean, np.uint8), np.frombuffer(latest, np.uint8)
    return (before * (1 - 1 / count) + now / count).round().astype(np.uint8).tobytes()


def _as_arrays(keys: list[str], qualities: list[bytes]) -> tuple[Reads, Reads]:
    splits = [key.index("\n") for key in keys]
    first = _padded(
        np.array(splits, np.int32),
        ((key[:at], scores[:at]) for key, scores, at in zip(keys, qualities, splits, strict=True)),
    )
    second = _padded(
        np.array(
            [len(scores) - at for scores, at in zip(qualities, splits, strict=True)], np.int32
        ),
        ((k[at + 1 :], scores[at:]) for k, scores, at in zip(keys, qualities, splits, strict=True)),
    )
    zero = _zero_letter(first.qualities[:1000])
    for reads in (first, second):
        np.clip(reads.qualities, zero, zero + BEST_QUALITY, out=reads.qualities)
        np.subtract(reads.qualities, zero, out=reads.qualities)
    return first, second


def _padded(lengths: np.ndarray, reads: Iterable[tuple[str, bytes]]) -> Reads:
    """A stray long read is cut, so that it does not widen every row."""
    usual = 2 * np.quantile(lengths[lengths > 0], 0.99) if lengths.any() else 0
    width = int(min(lengths.max(initial=0), usual, LONGEST))
    bases, qualities = bytearray(), bytearray()
    for letters, scores in reads if width else ():
        bases += letters[:width].encode(ENCODING).translate(_CODES).ljust(width, bytes([UNKNOWN]))
        qualities += scores[:width].ljust(width, b"\0")
    rows = (
        np.frombuffer(data, np.uint8).reshape(len(lengths), width) for data in (bases, qualities)
    )
    return Reads(next(rows), next(rows), np.minimum(lengths, width))


def _zero_letter(letters: np.ndarray) -> int:
    """Files from before 2011 count qualities from @, up to i; all others from !."""
    used = letters[letters > 0]
    is_old = used.size and used.min() >= ord("@") and ord("Z") < used.max() <= ord("j")
    return ord("@" if is_old else "!")
