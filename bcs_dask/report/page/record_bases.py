"""The base that a member's nearest record has, wherever the member differs from it."""

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.outcome import Peaks

UNKNOWN, ABSENT = "?", "-"
_COMPLEMENTS = bytes.maketrans(b"ACGTRYKMBVDH", b"TGCAYRMKVBHD")
_FLANK = 15  # bases on either side, by which a place is found in the record


def record_bases(peaks: Peaks, record: str) -> str:
    """One letter for each difference, on the read's strand. ``record`` may be empty."""
    places, letters = np.flatnonzero(peaks.differs).tolist(), peaks.letters.upper().encode()
    strands = record.encode(), record.encode().translate(_COMPLEMENTS)[::-1]
    return "".join(_base_at(place, letters, strands) if record else UNKNOWN for place in places)


def _base_at(place: int, letters: bytes, strands: tuple[bytes, bytes]) -> str:
    start = max(place - _FLANK, 0)
    around = letters[start : place + _FLANK + 1]
    found, strand = min(((align(around, s, "infix"), s) for s in strands), key=lambda x: x[0].edits)
    if 4 * found.edits > len(around):
        return UNKNOWN
    changed = dict(zip(*found.pairs(b"X"), strict=True))
    if place - start in changed:
        return chr(strand[changed[place - start]])
    return ABSENT if place - start in found.pairs(b"I")[0] else UNKNOWN
