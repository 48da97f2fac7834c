"""Barcodes on the reads, which show that a file was never sorted into samples."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from os.path import commonprefix

from bcs_dask.alignment import distance

SHORTEST = 5  # bases
SHORTEST_UNEQUAL = 8  # where no two are equally long, as spacers would be
LEAST_SHARE, LEAST_READS = 0.003, 4  # of one barcode; a plate of 96 has a hundredth in each
MISREAD = 1  # edits from a commoner one
NAMED = 4


def barcodes_among(starts: Sequence[bytes]) -> list[str]:
    """``starts`` are what each read has before its primer. One barcode alone is no trouble.

    Spacers differ in length, and random bases are not repeated.
    """
    found: list[bytes] = []
    covered = 0
    for start, count in Counter(start for start in starts if start).most_common():
        if count < max(LEAST_SHARE * len(starts), LEAST_READS):
            break
        covered += count
        if all(distance(start, other, limit=MISREAD) > MISREAD for other in found):
            found.append(start)
    linker = len(commonprefix([start[::-1] for start in found]))  # which all have before the primer
    found = [start[: len(start) - linker] for start in found]
    pairs = list(combinations(sorted(found, key=len), 2))
    are_equal = any(SHORTEST <= len(one) == len(other) for one, other in pairs)
    are_long = all(len(one) >= SHORTEST_UNEQUAL and not other.endswith(one) for one, other in pairs)
    is_unsorted = pairs and (are_equal or are_long) and 2 * covered >= len(starts)
    return [start.decode() for start in found] if is_unsorted else []


def unsorted_note(barcodes: Sequence[str]) -> str:
    more = f" and {len(barcodes) - NAMED} more" * (len(barcodes) > NAMED)
    return (
        f"The reads carry {len(barcodes)} barcodes ({', '.join(barcodes[:NAMED])}{more}). The file "
        "seems to hold several samples, and the result is their sum. Sort the reads by barcode "
        "first, for instance with cutadapt, or ask the facility to."
    )
