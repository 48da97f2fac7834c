"""Members that the user has listed: their templates, and their rows in the result."""

import hashlib
from dataclasses import replace

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.dictionary.arrays import Dictionary, Records
from bcs_dask.filters import running_mean
from bcs_dask.outcome import CONTAMINANT, INSEPARABLE, TIED, Member
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.identify.solved import SolvedRead, Unsolved, solve_read
from bcs_dask.reconstruct.reads import KnownMember, Read
from bcs_dask.reference.letters import UNKNOWN, row_lengths, to_letters

SMALLEST_KNOWN = 0.015  # with few candidates, a smaller fraction than usual can be trusted
TOO_ALIKE = 2  # differences in a read: with no more, two members' fractions cannot be told apart
REMEMBERED = 512  # pure traces, since each takes as long to solve as a sample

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
    try:
        solved = solve_read("", trace, reference)
    except Unsolved:
        return None
    mixture, template = solved.mixture, solved.strains[0].template
    instrument, axis = mixture.frame.instrument, mixture.frame.layout.axis
    share = mixture.fractions[solved.strains[0].members[0]] * instrument.drawn(template)
    steps = np.searchsorted(axis, template.positions).clip(0, len(axis) - 1)
    channels = np.minimum(template.bases, 3)
    left, fitted = (
        running_mean(values, 3)[channels, steps] for values in (mixture.residual, share)
    )
    heights = instrument.heights(template) * np.clip(1 + left / (fitted + 1e-3), 0.3, 3)
    # The slow part of the warp belongs to that one run; the rest comes with the sequence.
    shifts = template.positions - template.predicted
    positions = template.positions - running_mean(shifts, 25, level_ends=True)
    return (
        _whole_read(template.bases, UNKNOWN, reference),
        _whole_read(positions, reference.bases.shape[1], reference).astype(np.float32),
        _whole_read(heights, 0, reference).astype(np.float32),
    )


def known_rows(
    found: list[Member], listed: list[bool], known: tuple[KnownMember, ...], reads: list[SolvedRead]
) -> tuple[list[tuple[Member, int | None, float]], list[str]]:
    """A row for every known member and contaminant, with the found row that it is a part of.

    Members that no read tells apart share their sum equally.
    """
    rows: list[tuple[Member, int | None, float]] = []
    notes, groups = [], _alike(known, reads)
    for index, member in enumerate(found):
        if not listed[index]:
            rows.append((replace(member, flags=(CONTAMINANT, *member.flags)), index, 1))
            notes.append(
                f"{member.label} ({member.fraction:.0%}) is none of the known members. "
                "Check for contamination, or add it to the members."
            )
    for group in groups:
        names = [member.name for member in group]
        present = [k for k, member in enumerate(found) if listed[k] and member.species in names]
        if present and len(group) > 1:
            notes.append(
                f"The read cannot separate {' and '.join(names)}, so they share their sum equally. "
                "Add a read from another primer; bcs plan shows which."
            )
        for candidate in group:
            row = _known_row(candidate, names, [found[k] for k in present])
            rows.append((row, present[0] if present else None, 1 / len(group)))
    return sorted(rows, key=lambda row: -row[0].fraction), notes


def _known_row(member: KnownMember, group: list[str], present: list[Member]) -> Member:
    others = tuple(name for name in group if name != member.name)
    row = Member(
        member.name, member.genus, 0, 0, SMALLEST_KNOWN, np.nan, member.reference, member.lineage
    )
    row = replace(row, name=member.name, rank="species")
    if not present:
        return row
    flags = tuple(flag for flag in present[0].flags if not (others and flag == TIED))
    return replace(
        row,
        fraction=sum(part.fraction for part in present) / len(group),
        fraction_low=0 if others else sum(part.fraction_low for part in present),
        fraction_high=min(sum(part.fraction_high for part in present), 1),
        confidence=present[0].confidence,
        alternatives=others or present[0].alternatives,
        flags=flags + (INSEPARABLE,) * bool(others),
        differences=present[0].differences,
        sequence=present[0].sequence,
        own_sequence=present[0].own_sequence,
        qualities=present[0].qualities,
        identity=present[0].identity,
        presence=present[0].presence,
        bases=present[0].bases,
    )


def _alike(known: tuple[KnownMember, ...], reads: list[SolvedRead]) -> list[list[KnownMember]]:
    """The members in groups that the reads cannot separate."""
    panels = [(read.search.panel, read.mixture.window) for read in reads if read.search.panel]

    def inseparable(one: int, other: int) -> bool:
        distances = []
        for panel, (first, last) in panels:
            left, right = panel.column_of_record[[one, other]]
            if left >= 0 and right >= 0:
                stretch = to_letters(panel.bases[left, int(first) : int(last)])
                whole = to_letters(panel.bases[right])
                distances.append(distance(stretch, whole, "infix", limit=TOO_ALIKE, iupac=True))
        return bool(distances) and sum(distances) <= TOO_ALIKE

    groups: list[list[int]] = []
    for index in range(len(known)):
        group = next((group for group in groups if inseparable(group[0], index)), None)
        if group is None:
            groups.append([index])
        else:
            group.append(index)
    return [[known[index] for index in group] for group in groups]
