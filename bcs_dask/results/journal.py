"""The record of finished work, inside the result store. Resuming rests on it alone.

An entry is written after its read's chunks, so whatever the journal names is whole.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import count, islice
from typing import Any

from bcs_dask.outcome import Member, Outcome
from bcs_dask.results.folder import DRAFT_SUFFIX, Folder
from bcs_dask.results.schema import SLOT_VARIABLES
from bcs_dask.results.slots import encode_fit, most_peaks, slot_of
from bcs_dask.variants.names import completed

JOURNAL_NAME = "journal"
PAGE_SUFFIX = ".jsonl"
PAGE_ENTRIES = 1000  # of a tidied page: few files to fetch, and little memory for each


@dataclass(frozen=True)
class Entry:
    """One sample's outcome as plain data, without the fitted traces."""

    key: str  # follows from the files' content and from the settings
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
    # Of a search for one file's primer: how well each fits, in nats.
    primer_evidence: dict[str, float] = field(default_factory=dict)

    def outcome(self) -> Outcome:
        members = (
            completed(Member(**{k: tuple(v) if type(v) is list else v for k, v in row.items()}))
            for row in self.members
        )
        return Outcome(
            self.call,
            tuple(members),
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
            }
        )
    entry = Entry(
        key=key,
        call=outcome.call,
        notes=list(outcome.notes),
        members=[asdict(member) for member in outcome.members],
        reads=reads,
        explained=outcome.explained,
        gap=outcome.gap,
        detection_limit=outcome.detection_limit,
        sequence=outcome.sequence,
        short_reads=dict(outcome.short_reads),
        slots=list(slots),
        **details,
    )
    return Finished(entry, chunks)


class Journal:
    """Pages of entries, numbered in order of writing. Of entries with one key, the last counts."""

    def __init__(self, store: Folder) -> None:
        self._store = store
        self._folder = store / JOURNAL_NAME
        last = max((int(page.removesuffix(PAGE_SUFFIX)) for page in self._pages()), default=-1)
        self._page_numbers = count(last + 1)
        # Entries stay on disk as text; only this index grows with the batch.
        self.slots = {entry.key: entry.slots for entry in self.entries() if not entry.retry}

    def entries(self) -> Iterator[Entry]:
        """The entry that counts for each key, newest first."""
        seen = set()
        for page in reversed(self._pages()):
            for line in (self._folder.read(page) or b"").splitlines():
                try:
                    entry = Entry(**json.loads(line))
                except ValueError:
                    continue  # cut short by a power failure: the sample is simply solved again
                if entry.key not in seen:
                    seen.add(entry.key)
                    yield entry

    def free_slots(self) -> Iterator[int]:
        """Lowest first, so that a resumed batch fills the very slots that it would have filled."""
        taken = {slot for slots in self.slots.values() for slot in slots}
        return (slot for slot in count() if slot not in taken)

    def add(self, results: Sequence[Finished]) -> None:
        chunks = {name: chunk for result in results for name, chunk in result.chunks.items()}
        self._store.write(chunks, self._page(result.entry for result in results))
        self.slots |= {result.entry.key: result.entry.slots for result in results}

    def keep_only(self, keys: set[str]) -> None:
        """Forget all other entries, and gather these on a few pages."""
        old_pages = self._pages()
        kept = (entry for entry in self.entries() if entry.key in keys)
        while entries := list(islice(kept, PAGE_ENTRIES)):
            self._store.write(self._page(entries))
        self._folder.remove(old_pages)
        self.slots = {key: slots for key, slots in self.slots.items() if key in keys}
        self.sweep()

    def sweep(self) -> None:
        """Remove the chunks that no entry names, and the drafts of a run that was killed."""
        taken = {slot for slots in self.slots.values() for slot in slots} | {None}
        for folder in (self._folder, *(self._store / name for name in SLOT_VARIABLES)):
            names = folder.names()
            folder.remove(n for n in names if n.endswith(DRAFT_SUFFIX) or slot_of(n) not in taken)

    def _pages(self) -> list[str]:
        return [name for name in self._folder.names() if name.endswith(PAGE_SUFFIX)]

    def _page(self, entries: Iterable[Entry]) -> dict[str, bytes]:
        lines = (json.dumps(vars(entry), default=lambda scalar: scalar.item()) for entry in entries)
        name = f"{JOURNAL_NAME}/{next(self._page_numbers):09d}{PAGE_SUFFIX}"
        return {name: "\n".join(lines).encode()}
