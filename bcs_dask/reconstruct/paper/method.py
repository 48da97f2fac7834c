"""The method of Amir and Zuk as published: one read, fixed bins, an offset scan and GPSR."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import nan

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH, Dictionary
from bcs_dask.outcome import INSEPARABLE, TIED, Member, Outcome, ReadFit
from bcs_dask.peaks.draw import paper_pssm
from bcs_dask.peaks.model import SCANS_PER_BASE
from bcs_dask.reconstruct.paper.pssm import FIRST_BIN, MeasuredPssm
from bcs_dask.reconstruct.paper.scan import OffsetScan
from bcs_dask.reconstruct.reads import KnownMember, Read

_FEWEST_BINS = 150  # on fewer, the paper's tau outweighs even a perfect match
_PURE_FROM = 0.9  # lower than the refined method's, as this one scatters weight on relatives
# The best offset's distance over the typical one's. Above this, no offset stands out.
_FLAT_SCAN = 0.85
_UNMEASURED = (nan, nan, nan, nan)  # a member's fraction, interval and confidence

_Namer = Callable[[int], Member]


def reconstruct_paper(read: Read) -> Outcome:
    """The members of one read. The method gives neither intervals nor confidences."""
    measured = MeasuredPssm(read.channels)
    if len(measured.bins) < _FEWEST_BINS or not measured.at(0).any():
        scans = (FIRST_BIN + _FEWEST_BINS) * SCANS_PER_BASE
        note = f"The paper's method needs signal over at least {scans} scans. Sequence again."
        return Outcome("poor signal", notes=(note,))
    pssms, name, notes = _candidates(read)
    scan = OffsetScan(measured, pssms)
    scan.coarse_to_fine()
    columns, fractions, parts = scan.reconstruction(scan.best)
    if not len(columns):
        note = "No reference explains this read. Check the primer and the reference."
        return Outcome("no fit", notes=(*notes, note))
    if scan.distances[scan.best] > _FLAT_SCAN * scan.typical:
        notes.append(
            "No offset fits much better than the others, so these names mean little. Check the "
            "primer and the reference, or use the refined method."
        )

    members, shares = _by_species([name(column) for column in columns], fractions, parts)
    fit = _read_fit(read, measured, scan, shares)
    return Outcome(
        "pure" if members[0].fraction >= _PURE_FROM else "mixed",
        members,
        (fit,),
        tuple(notes),
        fit.explained,
        scan.problems[scan.best].gap,
    )


def _candidates(read: Read) -> tuple[np.ndarray, _Namer, list[str]]:
    """The PSSMs to choose from, the way to name each, and any note on that choice."""
    twins: dict[bytes, list[KnownMember]] = {}
    for known in read.known:
        if known.bases is not None:
            bases = known.bases[:READ_LENGTH].astype(np.uint8).tobytes()
            twins.setdefault(bases.ljust(READ_LENGTH, b"\4"), []).append(known)
    if twins and all(known.pure_trace is None for known in read.known):
        rows = np.frombuffer(b"".join(twins), np.uint8).reshape(len(twins), -1).copy()
        members = [_name_known(group) for group in twins.values()]
        return paper_pssm(read.dictionary.model, rows), members.__getitem__, []
    note = (
        "The paper's method needs the members' sequences, so it searched the whole reference. "
        "Give the members as FASTA, or use the refined method."
    )
    namer = partial(_name_column, read.dictionary)
    return read.dictionary.paper_pssm(), namer, [note] if read.known else []


def _name_known(twins: list[KnownMember]) -> Member:
    first, others = twins[0], tuple(twin.name for twin in twins[1:])
    flags = (INSEPARABLE,) if others else ()
    return Member(
        first.name, first.genus, *_UNMEASURED, first.reference, first.lineage, others, flags
    )


def _name_column(dictionary: Dictionary, column: int) -> Member:
    """The species with the most records in the column leads."""
    names = dictionary.records
    records = np.flatnonzero(dictionary.column_of_record == column).tolist()
    species, *others = (
        name for name, _ in Counter(names.species[r] for r in records).most_common()
    )
    record = next(r for r in records if names.species[r] == species)
    return Member(
        species,
        names.genera[record],
        *_UNMEASURED,
        names.ids[record],
        names.lineages[record],
        tuple(sorted(others)),
        (TIED,) if others else (),
    )


def _by_species(
    named: list[Member], fractions: np.ndarray, parts: np.ndarray
) -> tuple[tuple[Member, ...], np.ndarray]:
    """One member for each species, named after its largest column, and their parts of the fit."""
    groups: dict[str, list[int]] = {}
    for index in np.argsort(-fractions, kind="stable"):
        groups.setdefault(named[index].species, []).append(index)
    ranked = sorted(groups.values(), key=lambda group: -fractions[group].sum())
    members = (replace(named[group[0]], fraction=float(fractions[group].sum())) for group in ranked)
    return tuple(members), np.array([parts[group].sum(axis=0) for group in ranked])


def _read_fit(read: Read, measured: MeasuredPssm, scan: OffsetScan, shares: np.ndarray) -> ReadFit:
    observed = measured.at(scan.best).T.astype(np.float32)
    shares = shares.reshape(len(shares), -1, 4).transpose(0, 2, 1)
    fitted = shares.sum(axis=0)
    offsets = sorted(scan.distances)
    return ReadFit(
        name=read.name,
        primer=read.dictionary.primer.name,
        explained=max(0.0, float(1 - np.sum((observed - fitted) ** 2) / np.sum(observed**2))),
        first_base=float(measured.bins.start),
        steps_per_base=1,
        measured=observed,
        fitted=fitted,
        shares=shares,
        offset=scan.best / SCANS_PER_BASE,
        scan_offsets=np.array(offsets) / SCANS_PER_BASE,
        scan_misfit=np.array([scan.distances[offset] for offset in offsets]),
    )
