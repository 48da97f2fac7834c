"""The rows of the members that the user has listed."""

from dataclasses import replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.outcome import CONTAMINANT, INSEPARABLE, NINETY, RELATIVE, TIED, Member
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.reads import KnownMember
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES
from bcs_dask.reference.letters import to_letters
from bcs_dask.variants.overlap import edits_in_overlap

SMALLEST_KNOWN = 0.015  # With few candidates, a smaller fraction than usual can be trusted.


def known_rows(
    found: list[Member],
    listed: list[str | None],
    known: tuple[KnownMember, ...],
    reads: list[SolvedRead],
) -> tuple[list[tuple[Member, int | None, float]], list[str]]:
    """A row for every known member and contaminant, with the found row that it is a part of.

    ``listed`` has the known member that each found row is, if any. Members that are the same over
    all that was read share their sum equally.
    """
    rows: list[tuple[Member, int | None, float]] = []
    notes, groups = [], _alike(known, reads)
    for index, member in enumerate(found):
        if listed[index] is None:
            rows.append((replace(member, flags=(CONTAMINANT, *member.flags)), index, 1))
            notes.append(
                f"{member.label} ({member.fraction:.0%}) is none of the known members. "
                "Check for contamination, or add it to the members."
            )
    for group in groups:
        names = [member.name for member in group]
        present = [k for k, name in enumerate(listed) if name in names]
        if present and len(group) > 1:
            notes.append(
                f"The read cannot separate {' and '.join(names)}, so they share their sum equally. "
                "Add a read from another primer; bcs plan shows which."
            )
        for candidate in group:
            row = _known_row(candidate, names, [found[k] for k in present])
            if not present:
                row = replace(row, fraction_high=_most_unseen(known.index(candidate), reads))
            rows.append((row, present[0] if present else None, 1 / len(group)))
    return sorted(rows, key=lambda row: -row[0].fraction), notes


def _most_unseen(index: int, reads: list[SolvedRead]) -> float:
    """The largest fraction that a member may have and not be found. A near twin can hide more."""
    limits = []
    for read in reads:
        panel, mixture = read.search.panel, read.mixture
        reference = panel and (panel, panel.column_of_record[index])
        variances = np.linalg.inv(mixture.trials.gram).diagonal()
        for member in mixture.members:
            if mixture.templates[member].reference == reference:
                most = mixture.fractions[member] + NINETY * np.sqrt(variances[member])
                limits.append(float(most / mixture.fractions.sum()))
    return min(max(min(limits, default=0), SMALLEST_KNOWN), 1)


def _known_row(member: KnownMember, group: list[str], present: list[Member]) -> Member:
    others = tuple(name for name in group if name != member.name)
    row = Member(
        member.name, member.genus, 0, 0, SMALLEST_KNOWN, np.nan, member.reference, member.lineage
    )
    row = replace(row, name=member.name, rank="species")
    if not present:
        return row
    flags = tuple(flag for flag in present[0].flags if flag not in (TIED, RELATIVE))
    return replace(
        row,
        fraction=sum(part.fraction for part in present) / len(group),
        fraction_low=0 if others else sum(part.fraction_low for part in present),
        fraction_high=min(sum(part.fraction_high for part in present), 1),
        confidence=present[0].presence,
        alternatives=others,
        flags=flags + (INSEPARABLE,) * bool(others),
        differences=present[0].differences,
        sequence=present[0].sequence,
        own_sequence=present[0].own_sequence,
        qualities=present[0].qualities,
        identity=present[0].identity,
        presence=present[0].presence,
        bases=present[0].bases,
    )


def _differences(panel: Dictionary, one: int, other: int, first: int, last: int) -> int:
    """Between two members within a window, as far as both have bases of their own."""
    stretches = []
    for member in (one, other):
        start, stop = np.clip(panel.own_span[member], first, last)
        stretches.append(to_letters(panel.bases[panel.column_of_record[member], start:stop]))
    edits = edits_in_overlap(*stretches)
    return edits.total if edits.bases >= LEAST_BASES else 1


def _alike(known: tuple[KnownMember, ...], reads: list[SolvedRead]) -> list[list[KnownMember]]:
    """The members in groups that the reads cannot separate."""
    panels = [(read.search.panel, read.mixture.window) for read in reads if read.search.panel]

    def inseparable(one: int, other: int) -> bool:
        distances = []
        for panel, (first, last) in panels:
            left, right = panel.column_of_record[[one, other]]
            if left >= 0 and right >= 0:
                distances.append(_differences(panel, one, other, int(first), int(last)))
        return bool(distances) and not any(distances)

    groups: list[list[int]] = []
    for index in range(len(known)):
        group = next((group for group in groups if inseparable(group[0], index)), None)
        if group is None:
            groups.append([index])
        else:
            group.append(index)
    return [[known[index] for index in group] for group in groups]
