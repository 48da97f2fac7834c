"""Whether a sequence is the start of one organism's gene and the end of another's."""

import numpy as np

from bcs_dask.naming import kernels
from bcs_dask.naming.comparison import Stretch
from bcs_dask.reference.letters import UNKNOWN, to_codes

_PIECES, _OFFERED = 4, 8  # The likest records of each piece of the sequence may be parents.
_FAR = 0.02  # of the bases differ from any one record. A nearer chimera passes for a strain.
_LEFT = 0.25  # of those differences, at most, are left by the best two records together
_EVIDENCE = 8  # bases on each side, at which the other side's parent does worse


def parents_of(stretch: Stretch) -> tuple[str, str] | None:
    """The species of the start and of the end, or None if it is no chimera of two records."""
    reference, codes = stretch.reference, to_codes(stretch.letters.upper().encode())
    is_settled = (np.frombuffer(stretch.letters.encode(), np.uint8) < ord("a")) & (codes < UNKNOWN)
    pieces = [codes, *np.array_split(codes, _PIECES)]
    records = np.unique(
        [np.argsort(-reference.alike(own), kind="stable")[:_OFFERED] for own in pieces]
    )
    # One at a time, as a record far from the best is else given up, and a parent is far.
    table = np.vstack([reference.lay_under(codes, one) for one in records[:, None]])
    cells = table % kernels.EXTRA_BASE
    differs = (cells != codes) & (cells != kernels.AMBIGUOUS) | (table >= kernels.EXTRA_BASE)
    is_read = (cells != kernels.NOT_COVERED) & is_settled
    # What a short record lacks is no evidence for it, nor for a change of parent.
    before = np.cumsum(is_settled & (differs | ~is_read) & is_read.any(axis=0), axis=1)
    after = before[:, -1:] - before
    joint = int((before.min(axis=0) + after.min(axis=0)).argmin())
    first, last = before[:, joint].argmin(), after[:, joint].argmin()
    alone, together = before[:, -1].min(), before[first, joint] + after[last, joint]
    seen = differs & is_read[first] & is_read[last]
    lead = seen[last].astype(int) - seen[first]
    evidence = min(lead[: joint + 1].sum(), -lead[joint + 1 :].sum())
    if alone < _FAR * is_settled.sum() or together > _LEFT * alone or evidence < _EVIDENCE:
        return None
    species = reference.records.species
    return species[records[first]], species[records[last]]
