"""The rows of a defined community: one for each known member, and one for each contaminant."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bcs_dask.outcome import CONTAMINANT, INSEPARABLE, Member, Outcome
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.letters import reverse_complement, to_codes
from bcs_dask.short_reads.gene_store import genes_of
from bcs_dask.short_reads.genes import GAP_LENGTH, Genes
from bcs_dask.short_reads.sample import call_of
from bcs_dask.taxonomy.lineage import SPECIES, join_lineage, split_lineage

Known = Mapping[str, Sequence[Record]]  # each member's sequences, by its name

ITS_OWN = 0.015  # the share of bases by which a strain's gene copies may differ from its record
WORTH_A_NOTE = 0.01  # a fainter contaminant is flagged, but strays into any run


def with_known(outcome: Outcome, known: Known) -> Outcome:
    """Members that the reads cannot tell apart share their sum equally."""
    if not outcome.members:
        return outcome
    records = [replace(record, species=name) for name, own in known.items() for record in own]
    genes = genes_of(records) if records else None
    parts: dict[str, list[tuple[Member, list[str]]]] = defaultdict(list)
    strangers = []
    for row in outcome.members:
        owners = _owners(row.sequence, genes) if genes else []
        for name in owners:
            parts[name].append((row, owners))
        if not owners:
            strangers.append(replace(row, flags=(CONTAMINANT, *row.flags)))
    rows = [_row(name, own, parts[name], outcome.detection_limit) for name, own in known.items()]
    groups = {tuple(sorted((r.name, *r.alternatives))) for r in rows if INSEPARABLE in r.flags}
    notes = [
        f"The reads cannot separate {'; nor '.join(map(' and '.join, sorted(groups)))}. Such "
        "members share their sum equally. Sequence another part of the gene."
    ] * bool(groups)
    if clear := [f"{r.label} ({r.fraction:.0%})" for r in strangers if r.fraction >= WORTH_A_NOTE]:
        notes.append(
            f"Not among the known members: {', '.join(clear)}. Check for contamination, or add "
            "to the members."
        )
    members = tuple(sorted(rows + strangers, key=lambda row: -row.fraction))
    return replace(outcome, call=call_of(members), members=members, notes=(*outcome.notes, *notes))


def _owners(sequence: str, genes: Genes) -> list[str]:
    """The nearest members, if they are near enough. Their sequences may be on either strand."""
    stretches = re.split(b"n{%d}" % GAP_LENGTH, re.sub(b"[acgt]", b"N", sequence.encode()))
    both = [*stretches, *map(reverse_complement, stretches)]
    edits, compared = genes.compare_stretches([to_codes(stretch) for stretch in both])
    # A member that is known only in part must not win by the bases that it lacks.
    rates = np.where(2 * compared >= max(compared.max(), 1), edits / np.maximum(compared, 1), 1)
    nearest = np.flatnonzero(rates <= min(rates.min(), ITS_OWN))
    return list(dict.fromkeys(genes.species[record] for record in nearest.tolist()))


def _row(
    name: str, records: Sequence[Record], parts: list[tuple[Member, list[str]]], limit: float
) -> Member:
    genus, lineage = next(((r.genus, r.lineage) for r in records if r.genus), ("", ""))
    if not parts:
        reference = records[0].id if records else ""
        absent = Member(name, genus, 0.0, 0.0, limit, np.nan, reference, lineage, reads=0.0)
        return replace(absent, name=name, rank="species")
    first, owners = parts[0]
    others = tuple(other for other in owners if other != name)
    return replace(
        first,
        species=name,
        name=name,
        rank="species",
        label="",
        genus=genus or first.genus,
        lineage=lineage or join_lineage((*split_lineage(first.lineage)[:SPECIES], name)),
        fraction=sum(row.fraction / len(group) for row, group in parts),
        fraction_low=sum(row.fraction_low for row, group in parts if len(group) == 1),
        fraction_high=min(sum(row.fraction_high for row, _ in parts), 1.0),
        reads=float(sum(_share(int(row.reads), group, name) for row, group in parts)),
        confidence=np.nan,  # that of the row is about the reference's species, not about this name
        alternatives=others,
        flags=(INSEPARABLE,) * bool(others),
    )


def _share(reads: int, group: list[str], name: str) -> int:
    """Whole numbers that add up."""
    return (reads + group.index(name)) // len(group)
