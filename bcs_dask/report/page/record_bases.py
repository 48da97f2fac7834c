"""Where a member's peaks differ from its nearest record, and what the record has there."""

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.outcome import Peaks
from bcs_dask.variants.overlap import other_strand

UNKNOWN, ABSENT, EXTRA = "?", "-", "+"  # in place of the record's base
_ANCHOR = b"=" * 12  # Before the first such run, and after the last, the record may have ended.
_LEAST_SAME = 0.6  # of the peaks. With fewer, the record is of another gene or locus.


def differences(peaks: Peaks, record: str) -> dict[int, str]:
    """By the peak's place, on the read's strand. Without a record, they are those of the fit."""
    of_fit = dict.fromkeys(np.flatnonzero(peaks.differs).tolist(), UNKNOWN)
    if not record:
        return of_fit
    letters = peaks.letters.upper().encode()
    strands = record.encode(), other_strand(record).encode()
    words = {letters[at : at + len(_ANCHOR)] for at in range(0, len(letters), len(_ANCHOR))}
    strand = max(strands, key=lambda own: sum(word in own for word in words))
    found = align(letters, strand, "infix", iupac=True)
    if _ANCHOR not in found.path or found.path.count(b"=") < _LEAST_SAME * len(letters):
        return of_fit
    first, last = (
        end - found.path.count(b"D", 0, end)
        for end in (found.path.find(_ANCHOR), found.path.rfind(_ANCHOR))
    )
    bases = dict.fromkeys(found.pairs(b"D")[0].tolist(), EXTRA)
    bases |= dict.fromkeys(found.pairs(b"I")[0].tolist(), ABSENT)
    bases |= {int(own): chr(strand[its]) for own, its in zip(*found.pairs(b"X"), strict=True)}
    return {place: bases[place] for place in sorted(bases) if first <= place <= last}
