"""The whole sequences of known members, as short reads need them."""

from collections.abc import Sequence
from functools import cached_property

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.dictionaries.members import narrow, sequences_by_member
from bcs_dask.batch.dictionaries.members_traces import holds_traces, read_pure_traces
from bcs_dask.dictionary.typed_names import Names
from bcs_dask.reconstruct.reads import KnownMember
from bcs_dask.reference.fasta import Record, read_references
from bcs_dask.taxonomy.name_lists import is_fasta, read_names


class MemberGenes:
    """A member is a name with its records. Nothing is read until it is needed."""

    def __init__(self, choice: ReferenceChoice) -> None:
        self._choice = choice

    def of_sample(self, names: Sequence[str] = ()) -> dict[str, list[Record]]:
        """``names`` are from a sheet. They narrow ``--members``, or else name the reference's."""
        if not self._choice.members:
            return dict(map(self._named, names))
        chosen = narrow(tuple(map(KnownMember, self._listed)), names)
        return {member.name: self._listed[member.name] for member in chosen}

    @cached_property
    def _listed(self) -> dict[str, list[Record]]:
        path = str(self._choice.members)
        if holds_traces(path):
            return {
                name: [Record(name, t.calls.decode(), name, "", "") for t in traces if t.calls]
                for name, traces in read_pure_traces(path).items()
            }
        if is_fasta(path):
            return sequences_by_member(read_references([path]))
        return dict(map(self._named, read_names(path)))

    def _named(self, typed: str) -> tuple[str, list[Record]]:
        records, names = self._reference
        found = names.find(typed)
        return found.name, [records[number] for number in found.records]

    @cached_property
    def _reference(self) -> tuple[list[Record], Names]:
        records = self._choice.read_records()
        ids, species = [r.id for r in records], [r.species for r in records]
        return records, Names(ids, species)
