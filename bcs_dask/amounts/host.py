"""Mitochondria and chloroplasts, which 16S primers amplify from the host."""

from collections import defaultdict
from dataclasses import replace

from bcs_dask.outcome import HOST, PARTIAL_FIT, RELATIVE, TRACE_BELOW, Outcome
from bcs_dask.taxonomy.lineage import split_lineage

NO_BACTERIA = "No bacteria were found, only host DNA."
_ORGANELLES = {"Chloroplast", "Mitochondria"}


def is_host(name: str, lineage: str) -> bool:
    """Whether the nearest record is an organelle, and the member's name does not leave that."""
    names = split_lineage(lineage)
    holds = name.removesuffix(" sp.") in names and name != "Bacteria"
    return holds and not _ORGANELLES.isdisjoint(names)


def with_host(outcome: Outcome) -> Outcome:
    """Flags the host, and calls the sample by its other members alone."""
    hosts = [is_host(member.name, member.lineage) for member in outcome.members]
    if not any(hosts):
        return outcome
    members = tuple(
        replace(m, flags=(*(flag for flag in m.flags if flag != RELATIVE), HOST)) if host else m
        for m, host in zip(outcome.members, hosts, strict=True)
    )
    others = [member for member in members if HOST not in member.flags and member.fraction > 0]
    shares: dict[str, float] = defaultdict(float)
    for member in others:  # Of short reads, several rows may be one species' gene copies.
        shares[member.species] += member.fraction
    count = sum(share >= TRACE_BELOW * sum(shares.values()) for share in shares.values())
    call, notes = outcome.call, outcome.notes
    is_partial = any(PARTIAL_FIT in note for note in notes)
    if call in ("pure", "mixed") and not is_partial:
        call = "mixed" if count > 1 else "pure"
    if not others:
        notes = (f"{NO_BACTERIA} Any that are there lie under the detection limit.", *notes)
    return replace(outcome, call=call, members=members, notes=notes)
