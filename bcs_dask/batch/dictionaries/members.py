"""The known members of a community: given as sequences, as names, or as pure traces."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from bcs_dask.batch.dictionaries.members_traces import PureTrace, holds_traces, read_pure_traces
from bcs_dask.cache import content_key
from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.dictionary.completion import PlacedRead
from bcs_dask.dictionary.lookup import Lookup
from bcs_dask.dictionary.typed_names import Names
from bcs_dask.errors import TraceError, UsageError
from bcs_dask.inputs.trace_files import find_traces
from bcs_dask.reconstruct.reads import KnownMember
from bcs_dask.reference.fasta import Record, read_references, references_digest
from bcs_dask.reference.letters import to_rows
from bcs_dask.taxonomy.lineage import SPECIES, join_lineage, split_lineage
from bcs_dask.taxonomy.name_lists import is_fasta, read_names
from bcs_dask.taxonomy.names import binomial
from bcs_dask.textfiles.tables import heading_key


def members_digest(path: str) -> str:
    """A hash of the content. The names of traces count too, as they name the members."""
    if not holds_traces(path):
        return references_digest([path])
    try:
        files = find_traces([path])[0]
        return content_key([(f.parts[-2:], hashlib.sha256(f.read_bytes()).digest()) for f in files])
    except TraceError as error:
        raise UsageError(str(error)) from None


def members_as_read(path: str, lookup: Lookup, *, only_primer: bool) -> tuple[KnownMember, ...]:
    """The members in the user's order, as the dictionary's primer reads them.

    With ``only_primer``, a pure trace that does not tell its primer is taken to be from this one.
    """
    if holds_traces(path):
        traces = read_pure_traces(path)
        return tuple(_traced(name, own, lookup, only_primer) for name, own in traces.items())
    if is_fasta(path):
        sequences = sequences_by_member(read_references([path]))
        return tuple(_sequenced(name, own, lookup) for name, own in sequences.items())
    names = read_names(path)
    try:
        return named_members(names, lookup)
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def named_members(names: Sequence[str], lookup: Lookup) -> tuple[KnownMember, ...]:
    """The members that are species or records of the reference. Two names may be one member."""
    members = (_named(name, lookup) for name in names)
    return tuple({member.name: member for member in members}.values())


def _named(name: str, lookup: Lookup) -> KnownMember:
    record, dictionary = lookup.typical_record(name), lookup.dictionary
    column, records = dictionary.column_of_record[record], dictionary.records
    return KnownMember(
        lookup.names.find(name).name,
        bases=dictionary.bases[column] if column >= 0 else None,
        reference=records.ids[record],
        genus=records.genera[record],
        lineage=records.lineages[record],
    )


def narrow(members: tuple[KnownMember, ...], names: Sequence[str]) -> tuple[KnownMember, ...]:
    """The members that a sheet names for one sample; all of them if it names none."""
    chosen = set()
    for name in names:
        found = [member.name for member in members if member.name == name] or [
            member.name for member in members if heading_key(member.name) == heading_key(name)
        ]
        if not found:
            with suppress(UsageError):
                taken = heading_key(names_of_members(members).find(name).name)
                found = [member.name for member in members if heading_key(member.name) == taken]
        if len(found) != 1:
            raise UsageError(
                f"The sheet names the member {name!r}, which is not one of --members "
                f"({', '.join(member.name for member in members[:20])}). Correct the sheet."
            )
        chosen.add(found[0])
    return tuple(member for member in members if member.name in chosen or not names)


def names_of_members(members: Sequence[KnownMember]) -> Names:
    """So that a sheet may shorten a member's name, or use a former one."""
    names = [member.name for member in members]
    return Names(names, [binomial(name) or name for name in names])


def sequences_by_member(records: Sequence[Record]) -> dict[str, list[Record]]:
    """A member is called by its id, or by its whole header where ids repeat (Strain 1, Strain 2).

    Records with the same header are one member: its reads from both ends, or its several genes.
    """
    ids = [
        record.id if record.id in record.title else record.id.split("#")[0] for record in records
    ]
    headers = Counter(key for key, _ in set(zip(ids, (r.title for r in records), strict=True)))
    members: dict[str, list[Record]] = {}
    for key, record in zip(ids, records, strict=True):
        members.setdefault(record.title if headers[key] > 1 else key, []).append(record)
    return members


def _sequenced(name: str, records: list[Record], lookup: Lookup) -> KnownMember:
    reads = [lookup.read_of(record.sequence.encode()) for record in records]
    member = _placed(name, max(reads, key=lambda read: read.own_bases), lookup)
    stated = next((record for record in records if record.genus), None)
    if stated is None:
        return member
    if stated.genus != member.genus:  # The user's word goes before a relative's.
        return replace(member, genus=stated.genus, lineage=stated.lineage)
    higher = split_lineage(member.lineage)[:SPECIES]
    return replace(member, lineage=join_lineage((*higher, stated.species)))


def _traced(name: str, traces: list[PureTrace], lookup: Lookup, only_primer: bool) -> KnownMember:
    primer = lookup.dictionary.primer.name

    def is_from_primer(trace: PureTrace) -> bool:
        if trace.primer:
            return trace.primer == primer
        return lookup.starts_at_primer(trace.calls) if trace.calls else only_primer

    fitting = [trace for trace in traces if is_from_primer(trace)]
    if len(fitting) > 1:
        raise UsageError(
            f"{fitting[0].file} and {fitting[1].file} are both pure traces of the member {name!r} "
            f"from {primer}. Rename or remove one."
        )
    if not fitting:
        return KnownMember(name)
    return replace(
        _placed(name, lookup.read_of(fitting[0].calls), lookup), pure_trace=fitting[0].channels
    )


def _placed(name: str, read: PlacedRead, lookup: Lookup) -> KnownMember:
    """A member with this read, in the genus of its nearest reference if that is near enough."""
    if not read.letters:
        return KnownMember(name)
    member = KnownMember(
        name, bases=to_rows([read.letters], READ_LENGTH)[0], own_span=read.own_span
    )
    record, records = lookup.close_record(read), lookup.dictionary.records
    if record is None:
        return member
    lineage = join_lineage((*split_lineage(records.lineages[record])[:SPECIES], name))
    return replace(
        member, reference=records.ids[record], genus=records.genera[record], lineage=lineage
    )
