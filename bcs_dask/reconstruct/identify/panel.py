"""The templates of the members that the user has listed, from their sequences or pure traces."""

import hashlib
from dataclasses import replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary, Records
from bcs_dask.filters import running_mean
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.fit.refit import DYE_LIMIT, SHARED_DRIFT
from bcs_dask.reconstruct.identify.solved import solve_alone
from bcs_dask.reconstruct.kernels.grid import STEPS
from bcs_dask.reconstruct.reads import KnownMember, Read
from bcs_dask.reconstruct.signal.stretch import TINY
from bcs_dask.reference.letters import UNKNOWN, row_lengths

REMEMBERED = 512  # Pure traces, since each takes as long to solve as a sample.

_Peaks = tuple[np.ndarray, np.ndarray, np.ndarray]  # bases, positions, heights
_measured: dict[tuple[bytes, str, str, int], _Peaks | None] = {}


def panel_of(read: Read) -> Dictionary | None:
    """A dictionary with a column for each known member that this read covers."""
    peaks = [_peaks_of(member, read.dictionary) for member in read.known]
    covered = np.array([own is not None for own in peaks])
    if not covered.any():
        return None
    bases, positions, heights = (np.array(rows) for rows in zip(*filter(None, peaks), strict=True))
    columns = np.arange(len(bases), dtype=np.int32)
    ids, names, genera, lineages = zip(
        *((m.reference or m.name, m.name, m.genus, m.lineage) for m in read.known), strict=True
    )
    return replace(
        read.dictionary,
        records=Records(ids, names, genera, lineages, are_strains=True),
        column_of_record=np.where(covered, np.cumsum(covered) - 1, -1),
        own_span=np.array([m.own_span or (0, bases.shape[1]) for m in read.known]),
        bases=bases,
        positions=positions,
        heights=heights,
        lengths=row_lengths(bases),
        cluster=columns,
        clade=columns,
    )


def _peaks_of(member: KnownMember, reference: Dictionary) -> _Peaks | None:
    if member.pure_trace is not None:
        content = hashlib.sha256(member.pure_trace.tobytes()).digest()
        key = content, reference.primer.sequence, reference.model.digest, reference.bases.shape[1]
        if key not in _measured:
            if len(_measured) >= REMEMBERED:
                _measured.clear()
            _measured[key] = _measure(member.pure_trace, reference)
        return _measured[key]
    if member.bases is None:
        return None
    bases = _whole_read(member.bases.astype(np.uint8), UNKNOWN, reference)
    return bases, *predict_peaks(reference.model, bases)


def _whole_read(values: np.ndarray, filler: float, reference: Dictionary) -> np.ndarray:
    length = reference.bases.shape[1]
    return np.pad(values, (0, length), constant_values=filler)[:length]


def _measure(trace: np.ndarray, reference: Dictionary) -> _Peaks | None:
    """A pure trace's own peaks. Its nearest reference numbers them, and fills in its ends."""
    if (solved := solve_alone(trace, reference)) is None:
        return None
    mixture, template = solved.mixture, solved.strains[0].template
    instrument, axis = mixture.frame.instrument, mixture.frame.layout.axis
    share = mixture.fractions[solved.strains[0].members[0]] * instrument.drawn(template)
    steps = np.searchsorted(axis, template.positions).clip(0, len(axis) - 1)
    channels = template.bases % UNKNOWN
    left, fitted = (
        running_mean(values, STEPS - 1)[channels, steps] for values in (mixture.residual, share)
    )
    heights = instrument.heights(template) * np.clip(
        1 + left / (fitted + TINY), 1 / DYE_LIMIT, DYE_LIMIT
    )
    # The slow part of the warp belongs to that one run; the rest comes with the sequence.
    shifts = template.positions - template.predicted
    positions = template.positions - running_mean(shifts, SHARED_DRIFT // STEPS, level_ends=True)
    return (
        _whole_read(template.bases, UNKNOWN, reference),
        _whole_read(positions, reference.bases.shape[1], reference).astype(np.float32),
        _whole_read(heights, 0, reference).astype(np.float32),
    )
