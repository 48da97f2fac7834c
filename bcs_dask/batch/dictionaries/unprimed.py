"""Known members, or a small reference, for traces of which no primer is known."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType

import numpy as np

from bcs_dask.batch.dictionaries.amplicons import MOST_LETTERS, Amplicons, Place
from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.dictionaries.members import named_members, narrow, sequences_by_member
from bcs_dask.batch.dictionaries.members_traces import holds_traces, read_pure_traces
from bcs_dask.dictionary.lookup import Lookup
from bcs_dask.embedded import EMBEDDED
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reconstruct.reads import KnownMember, Read
from bcs_dask.reference.fasta import Record, read_references
from bcs_dask.taxonomy.name_lists import is_fasta, read_names
from bcs_dask.textfiles.streams import explained, open_source, uncompressed
from bcs_dask.variants.known_words import is_of_an_embedded_gene

_LEAD_IN = 40  # Bases from a usual primer to the first peaks. Places are rounded to half of it.


@dataclass(frozen=True)
class Sequences:
    """What the user gave, as plain data."""

    records: list[Record]  # The members' come first.
    members: list[str]  # The name of each of those first records.
    names: list[str]  # Members that are given by name alone.

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> "Sequences":
        stored = json.loads(path.read_bytes())
        return cls(**stored | {"records": [Record(**record) for record in stored["records"]]})


def sequences_of(choice: ReferenceChoice) -> Sequences:
    """The user's members and reference. There are no records if they are too many, or none."""
    if choice.dictionary or choice.has_loci:
        return Sequences([], [], [])
    members: dict[str, list[Record]] = {}
    names: list[str] = []
    if choice.members and holds_traces(choice.members):
        for name, traces in read_pure_traces(choice.members).items():
            calls = (
                trace.calls.decode() or _solver().read_alone(trace.channels).sequence
                for trace in traces
            )
            members[name] = [Record(name, own.upper(), name, "", "") for own in calls if own]
    elif choice.members and is_fasta(choice.members):
        members = sequences_by_member(read_references([choice.members]))
    elif choice.members:
        names = read_names(choice.members)
    records = [record for own in members.values() for record in own]
    files = [source for source in choice.reference if source != EMBEDDED]
    if files and sum(map(_size_of, files)) <= MOST_LETTERS:
        records += read_references(files, choice.taxonomy)
    if sum(len(record.sequence) for record in records) > MOST_LETTERS:
        return Sequences([], [], [])
    return Sequences(records, [name for name, own in members.items() for _ in own], names)


def _solver() -> ModuleType:
    """Loaded late, so that a command whose workers do the solving never waits for it."""
    from bcs_dask.reconstruct import sample

    return sample


def _size_of(source: str) -> int:
    """In bytes once unpacked. No more is read than shows that a file is too large."""
    with explained(source), open_source(source) as stream:
        return len(uncompressed(stream).read(MOST_LETTERS + 1))


class Unprimed:
    """Finds where on the user's sequences a trace lies, and gives its dictionary from there."""

    def __init__(self, sequences: Sequences, model: PeakModel) -> None:
        self._given, self._model = sequences, model
        self._all = Amplicons(sequences.records, model)

    @property
    def are_all_foreign(self) -> bool:
        """Whether none is 16S or ITS, so that no common primer can have read any."""
        return len(self._foreign.records) == len(self._all.records) > 0

    def is_foreign(self, channels: np.ndarray) -> bool:
        """Whether a trace is of one of the sequences that are neither 16S nor ITS."""
        return bool(self._foreign.records and _solver().find_start(channels, self._foreign.tiles))

    def read(self, name: str, channels: np.ndarray, members: Sequence[str]) -> Read:
        """The trace with its dictionary and candidates. ``members`` is from the sheet."""
        place, start = _solver().find_start(channels, self._all.tiles) or (
            Place(False, 0),
            _LEAD_IN,
        )
        primer_at = _LEAD_IN // 2 * round((place.base + start - _LEAD_IN) / (_LEAD_IN // 2))
        dictionary = self._all.dictionary_at(place._replace(base=primer_at))
        if not self._given.members:
            named = named_members(self._given.names or members, Lookup(dictionary))
            return Read(name, channels, dictionary, narrow(named, members))
        known: dict[str, KnownMember] = {}
        own_bases = np.diff(dictionary.own_span)[: len(self._given.members), 0]
        # A member with several sequences is read from the one that covers most of this read.
        for index in own_bases.argsort(kind="stable").tolist():
            member, record = self._given.members[index], self._given.records[index]
            column = dictionary.column_of_record[index]
            bases = dictionary.bases[column] if column >= 0 else None
            known[member] = KnownMember(member, bases, genus=record.genus, lineage=record.lineage)
        in_order = tuple(known[member] for member in dict.fromkeys(self._given.members))
        return Read(name, channels, dictionary, narrow(in_order, members))

    @cached_property
    def _foreign(self) -> Amplicons:
        foreign = [r for r in self._given.records if not is_of_an_embedded_gene(r.sequence)]
        return (
            self._all if len(foreign) == len(self._all.records) else Amplicons(foreign, self._model)
        )
