"""Which samples a batch has, and which entry of the journal belongs to each."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bcs_dask.amounts.blanks import BLANK_NOTE
from bcs_dask.results import schema
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import Entry, Journal
from bcs_dask.results.reading import open_results
from bcs_dask.results.schema import JOURNAL_NAME, PUBLISHED
from bcs_dask.sample_info import Origin, SampleInfo

BEGUN = f"{JOURNAL_NAME}/begun.json"  # the batch that is not finished

_OF_THE_STORE = (*schema.IDENTITY, "pending")


class Manifest(NamedTuple):
    samples: Sequence[tuple[str, SampleInfo]]  # each with its key
    attrs: Mapping[str, Any]

    def encode(self) -> bytes:
        rows = [(key, s.name, s.files, s.control, s.metadata, s.problem) for key, s in self.samples]
        sources = [(s.origins, s.members) for _, s in self.samples]
        return json.dumps({"attrs": self.attrs, "samples": rows, "sources": sources}).encode()

    def keys(self) -> set[str]:
        return {key for key, _ in self.samples}

    def finished(self, journal: Journal) -> "Manifest":
        return Manifest([pair for pair in self.samples if pair[0] in journal.slots], self.attrs)

    def loses_results_to(self, later: "Manifest", journal: Journal, safe: set[str]) -> bool:
        """Whether a sample here has a result that is neither in ``later`` nor ``safe``.

        A folder that is still filling loses none: a file that could not be read had no result,
        and a read that has gained its mate is still in the batch.
        """
        kept = safe | later.keys()
        # A row of a sheet that had no file is no result.
        gone = {k: s for k, s in self.samples if k not in kept and (s.files or not s.problem)}
        if not gone:
            return False
        heirs = {origin.place: s for _, s in later.samples for origin in s.origins}
        for entry in journal.entries(gone.keys()):
            origins = gone[entry.key].origins
            if not origins or any(origin.place not in heirs for origin in origins):
                return True
            heir = {origin.version for origin in heirs[origins[0].place].origins}
            if not _versions_used(entry, origins) < heir:
                return True
        return False


def _versions_used(entry: Entry, origins: Sequence[Origin]) -> set[str]:
    """Of the files that a result rests on."""
    if entry.call == "unreadable" or (entry.retry and not entry.members):
        return set()
    fitted = tuple(read["name"] for read in entry.reads)
    is_of_traces = bool(fitted) and not entry.short_reads
    return {o.version for o in origins if not is_of_traces or o.place.endswith(fitted)}


def read_manifest(store: Folder, name: str) -> Manifest | None:
    try:
        stored = json.loads(store.read(name) or "")
    except ValueError:  # absent, or cut short by a power failure
        return None
    samples = []
    sources = stored.get("sources") or [((), ())] * len(stored["samples"])  # as in format 2
    for (key, sample, files, *rest), (origins, members) in zip(
        stored["samples"], sources, strict=True
    ):
        info = SampleInfo(sample, tuple(files), *rest)
        origins = tuple(Origin(*origin) for origin in origins)
        samples.append((key, replace(info, origins=origins, members=tuple(members))))
    return Manifest(samples, stored["attrs"])


def published_batch(store: Folder, journal: Journal) -> Manifest | None:
    """Format 1 has no manifest, so its tables are matched with its journal."""
    manifest = read_manifest(store, PUBLISHED)
    attrs = schema.read_attrs(store) or {}
    if manifest or "pending" not in attrs:
        return manifest
    ds = open_results(store.location)
    slot_of = dict(zip(*(ds[n].values.tolist() for n in ("read_sample", "read_slot")), strict=True))
    key_of_slot: dict[int, str] = {}
    failures = defaultdict(list)
    for entry in journal.entries():
        key_of_slot |= dict.fromkeys(entry.slots, entry.key)
        if not entry.reads and (entry.slots or not entry.primers):  # not a search for a primer
            failures[entry.call].append(entry)
    fields = ds["field"].values.tolist()
    columns = ("sample", "call", "message", "files", "control", "metadata")
    samples = []
    for name, call, message, files, control, cells in zip(
        *(ds[column].values.tolist() for column in columns), strict=True
    ):
        if name in slot_of:
            key = key_of_slot.get(slot_of[name])
        else:
            alike = [e for e in failures[call] if all(note in message for note in e.notes)]
            alike.sort(key=lambda entry: (len("".join(entry.notes)), len(entry.slots)))
            key = alike[-1].key if alike else None
        if key:
            listed = tuple(filter(None, files.split(schema.LIST_SEPARATOR)))
            metadata = dict(zip(fields, cells, strict=True))
            samples.append((key, SampleInfo(name, listed, control, metadata, message)))
    notes = {entry.key: "".join(entry.notes) for entry in journal.entries()}
    samples = [(key, _with_own_problem(sample, notes[key])) for key, sample in samples]
    return Manifest(samples, {k: v for k, v in attrs.items() if k not in _OF_THE_STORE})


def _with_own_problem(sample: SampleInfo, solvers_notes: str) -> SampleInfo:
    """Of a whole message, the first line may be about the sample's files or its row."""
    first = sample.problem.partition(schema.NOTE_SEPARATOR)[0]
    is_own = first not in solvers_notes and BLANK_NOTE not in first
    return replace(sample, problem=first if is_own else "")
