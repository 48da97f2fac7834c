"""The record of finished work, inside the result store. Resuming rests on it alone.

An entry is written after its read's chunks, so whatever the journal names is whole.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import chain, count, islice
from typing import Any, TypeVar

from bcs_dask.naming.without_sequence import labelled
from bcs_dask.outcome import Member, Outcome
from bcs_dask.results.disk import DRAFT_NAME
from bcs_dask.results.folder import REQUESTS_AT_ONCE, Folder
from bcs_dask.results.schema import JOURNAL_NAME, SLOT_VARIABLES
from bcs_dask.results.slots import encode_fit, is_whole, most_peaks, slot_of
from bcs_dask.variants.graded import with_own_sequence
from bcs_dask.variants.ids import variant_id

PAGE_BYTES = 2**18  # of a page that counts as full: few files to fetch, and quick to write again
GROUP_ENTRIES = 500  # in memory at a time, and on a tidied page

_PAGE_NAME = re.compile(r"\d+\.jsonl")
_ENCODER = json.JSONEncoder(default=lambda scalar: scalar.item(), check_circular=False)

Item = TypeVar("Item")


@dataclass(frozen=True)
class Entry:
    """One sample's outcome as plain data, without the fitted traces."""

    key: str  # follows from the files and from the settings
    call: Any
    notes: list[str] = field(default_factory=list)
    members: list[dict[str, Any]] = field(default_factory=list)
    reads: list[dict[str, Any]] = field(default_factory=list)
    explained: float = float("nan")
    gap: float = float("nan")
    primers: list[str] = field(default_factory=list)  # of each file, as stated or detected
    well: str = ""
    slots: list[int] = field(default_factory=list)  # one for each file, whether filled or not
    retry: bool = False  # the failure may not be the sample's fault, so the next run tries again
    detection_limit: float = float("nan")
    sequence: str = ""
    short_reads: dict[str, Any] = field(default_factory=dict)
    # What a sample of short reads tells the run's others: see batch/second_pass.py.
    findings: dict[str, Any] = field(default_factory=dict)
    # Of a search for one file's primer: how well each fits, in nats.
    primer_evidence: dict[str, float] = field(default_factory=dict)
    # By these two a sample is known again when its files have moved: see batch/jobs.py.
    shape: str = ""
    digests: list[str] = field(default_factory=list)
    chunks: int = 0  # how many files its slots have, so that the loss of one is noticed

    def encode(self) -> bytes:
        return _ENCODER.encode(vars(self)).encode()

    def outcome(self) -> Outcome:
        return Outcome(
            self.call,
            tuple(map(_member, self.members)),
            notes=tuple(self.notes),
            explained=self.explained,
            gap=self.gap,
            detection_limit=self.detection_limit,
            sequence=self.sequence,
            short_reads=self.short_reads,
        )


@dataclass(frozen=True)
class Finished:
    """What a worker sends back: the entry, and the chunk files of its slots."""

    entry: Entry
    chunks: Mapping[str, bytes] = field(default_factory=dict)
    better_primers: Mapping[str, str] = field(default_factory=dict)  # See ``Outcome``.
    second_genes: Sequence[Entry] = ()  # of a file that held both 16S and ITS


def pack(key: str, outcome: Outcome, slots: Sequence[int], **details: Any) -> Finished:
    """Turn an outcome into what the store keeps. ``details`` are further fields of the entry."""
    reads = []
    chunks: dict[str, bytes] = {}
    for fit, slot in zip(outcome.reads, slots, strict=False):
        chunks |= encode_fit(fit, slot)
        reads.append(
            {
                "name": fit.name,
                "primer": fit.primer,
                "explained": fit.explained,
                "first_base": fit.first_base,
                "steps_per_base": fit.steps_per_base,
                "offset": fit.offset,
                "slot": slot,
                "steps": fit.measured.shape[1],
                "trials": len(fit.scan_offsets),
                "whole_first_base": fit.whole_first_base,
                "whole_steps": fit.whole.shape[1],
                "peaks": most_peaks(fit),
                "channels": fit.channels,
                "analysed_steps": fit.analysed.shape[1],
            }
        )
    entry = Entry(
        key=key,
        call=outcome.call,
        notes=list(outcome.notes),
        members=rows_of(outcome.members),
        reads=reads,
        explained=outcome.explained,
        gap=outcome.gap,
        detection_limit=outcome.detection_limit,
        sequence=outcome.sequence,
        short_reads=dict(outcome.short_reads),
        slots=list(slots),
        chunks=len(chunks),
        **details,
    )
    return Finished(entry, chunks, outcome.better_primers)


def rows_of(members: Iterable[Member]) -> list[dict[str, Any]]:
    """As an entry holds them: each with a label, and the id that its sequence gives."""
    return [vars(labelled(m)) | {"variant": m.variant or variant_id(m.sequence)} for m in members]


def in_groups(items: Iterable[Item], size: int = GROUP_ENTRIES) -> Iterator[list[Item]]:
    waiting = iter(items)
    while group := list(islice(waiting, size)):
        yield group


class Journal:
    """Pages of entries, numbered in order of writing. Of entries with one key, the last counts."""

    def __init__(self, store: Folder) -> None:
        self._store = store
        self._folder = store / JOURNAL_NAME
        # Entries stay in the store as text; only these indices grow with the batch.
        self.slots: dict[str, list[int]] = {}
        self.to_retry: set[str] = set()
        self._lost: set[str] = set()  # keys of entries that lack a chunk
        self._chunks: dict[str, int] = {}
        self._page_of: dict[str, str] = {}
        self._sizes: dict[str, tuple[int, int]] = {}  # of each page, in lines and in bytes
        self._open_page, self._open_content = "", b""
        pages = [name for name in self._folder.names() if _PAGE_NAME.fullmatch(name)]
        self._page_numbers = count(max((int(page.split(".")[0]) + 1 for page in pages), default=0))
        for page, content in self._read(pages):
            self._index(page, content, _parse(content))

    def is_done(self, key: str) -> bool:
        return key in self.slots and key not in self.to_retry and key not in self._lost

    def entries(self, keys: Set[str] | None = None) -> Iterator[Entry]:
        """The entry that counts for each key, or for each of ``keys``."""
        wanted = self._page_of.keys() if keys is None else keys
        pages = sorted({self._page_of[key] for key in wanted if key in self._page_of})
        for page, content in self._read(pages):
            last = {entry.key: entry for entry in _parse(content) if entry.key in wanted}
            yield from (entry for key, entry in last.items() if self._page_of.get(key) == page)

    def free_slots(self) -> Iterator[int]:
        """Lowest first, so that a resumed batch fills the very slots that it would have filled."""
        taken = self._taken_slots()
        return (slot for slot in count() if slot not in taken)

    def add(self, results: Sequence[Finished]) -> None:
        chunks = {name: chunk for result in results for name, chunk in result.chunks.items()}
        entries = [entry for result in results for entry in (*result.second_genes, result.entry)]
        content = b"\n".join(entry.encode() for entry in entries)
        # In an object store each page costs requests, so the last is rewritten until it is full.
        if not self._store.is_local and 0 < len(self._open_content) < PAGE_BYTES:
            page, content = self._open_page, self._open_content + b"\n" + content
        else:
            page = f"{next(self._page_numbers):09d}.jsonl"
        self._store.create(chunks)
        self._folder.write({page: content})
        self._open_page, self._open_content = page, content
        self._index(page, content, entries)

    def keep_only(self, keys: Set[str]) -> None:
        """Forget all other entries, and gather those of small pages on a few."""
        for key in self.slots.keys() - keys:
            del self.slots[key], self._page_of[key], self._chunks[key]
        live = Counter(self._page_of.values())
        stale = {page for page, (lines, _) in self._sizes.items() if live[page] < lines}
        small = {page for page, (_, size) in self._sizes.items() if size < PAGE_BYTES // 2}
        if stale or len(small) > 1:
            untidy = stale | small
            self._open_content = b""
            moving = {key for key, page in self._page_of.items() if page in untidy}
            for entries in in_groups(self.entries(moving)):
                self.add([Finished(entry) for entry in entries])
            self._folder.remove(untidy)
            self._sizes = {page: size for page, size in self._sizes.items() if page not in untidy}
        self.sweep()

    def sweep(self) -> None:
        """Remove the chunks that no entry names, and the drafts of a run that was killed.

        An entry that has lost a chunk no longer counts as done.
        """
        taken, found = {*self._taken_slots(), None}, Counter[int | None]()
        for folder in (self._folder, *(self._store / name for name in SLOT_VARIABLES)):
            names = folder.names()
            folder.remove(n for n in names if DRAFT_NAME.fullmatch(n) or slot_of(n) not in taken)
            found.update(map(slot_of, names))
        for key, slots in self.slots.items():
            if sum(found[slot] for slot in slots) < self._chunks[key]:
                self._lost.add(key)

    def remove_damaged_chunks(self) -> None:
        """Reads them all."""
        damaged = []
        for names in in_groups(chain.from_iterable(self.chunk_names().values())):
            chunks = zip(names, self._store.read_each(names), strict=True)
            damaged += [name for name, chunk in chunks if not is_whole(chunk or b"")]
        self._store.remove(damaged)
        slots = set(map(slot_of, damaged))
        self._lost |= {key for key, own in self.slots.items() if not slots.isdisjoint(own)}

    def forget_lost_traces(self, keys: Set[str]) -> None:
        """Such entries keep their members, for a run that lacks the files to solve them again."""
        for entries in in_groups(self.entries(self._lost & keys)):
            self.add([Finished(_without_traces(entry)) for entry in entries])

    def chunk_names(self) -> dict[int, list[str]]:
        """The files of each slot."""
        names = defaultdict(list)
        for variable in SLOT_VARIABLES:
            for name in (self._store / variable).names():
                if (slot := slot_of(name)) is not None:
                    names[slot].append(f"{variable}/{name}")
        return names

    def _taken_slots(self) -> set[int]:
        return {slot for slots in self.slots.values() for slot in slots}

    def _read(self, pages: list[str]) -> Iterator[tuple[str, bytes]]:
        for group in in_groups(pages, REQUESTS_AT_ONCE):
            for page, content in zip(group, self._folder.read_each(group), strict=True):
                yield page, content or b""

    def _index(self, page: str, content: bytes, entries: Iterable[Entry]) -> None:
        self._sizes[page] = (content.count(b"\n") + 1, len(content))
        for entry in entries:
            self.slots[entry.key], self._page_of[entry.key] = entry.slots, page
            self._chunks[entry.key] = entry.chunks
            self._lost.discard(entry.key)
            (self.to_retry.add if entry.retry else self.to_retry.discard)(entry.key)


def _without_traces(entry: Entry) -> Entry:
    note = "Its fitted trace was lost from the store. Run its files again to have it back."
    return replace(entry, reads=[], chunks=0, notes=[*entry.notes, note], retry=True)


def _member(row: dict[str, Any]) -> Member:
    """A row of format 1 has no name, and one of format 2 no label or own sequence."""
    fields: Any = {key: tuple(cell) if type(cell) is list else cell for key, cell in row.items()}
    return with_own_sequence(labelled(Member(**fields)))


def _parse(page: bytes) -> Iterator[Entry]:
    for line in page.splitlines():
        try:
            yield Entry(**json.loads(line))
        except (ValueError, TypeError):
            continue  # cut short by a power failure: the sample is simply solved again
