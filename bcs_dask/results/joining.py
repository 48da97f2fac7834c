"""Several batches as one: distinct names, and a word on whatever makes them hard to compare."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.results.damage import Damaged
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import Entry, Finished, Journal, in_groups
from bcs_dask.results.manifest import Manifest, published_batch
from bcs_dask.results.reading import find_store
from bcs_dask.results.schema import CHANGED_VARIANTS, ROOT, STORE_NAME
from bcs_dask.results.slots import in_slot, is_whole

CHUNKS_AT_ONCE = 100  # samples whose fitted traces are in memory

# What must agree for names and fractions to be comparable: the plural, its hash, and its source.
_COMPARED = [
    ("references", "reference_sha256", "reference"),
    ("known members", "members_sha256", "members"),
    ("loci", "loci_sha256", "loci"),
    ("peak models", "model_sha256", "model"),
]
_OF_ONE_BATCH = ("named_from", CHANGED_VARIANTS)


class Part(NamedTuple):
    label: str
    attrs: Mapping[str, Any]
    primers: frozenset[str]


class Run(NamedTuple):
    store: Folder
    journal: Journal
    batch: Manifest
    keys: dict[str, str]  # each result's key in another store
    primers: frozenset[str]


def is_results(place: str | Path) -> bool:
    """Whether it names a folder, where a FASTA file could stand too."""
    if "://" not in str(place):
        return os.path.isdir(place)
    is_web = str(place).startswith(("http://", "https://"))
    return not is_web and not {STORE_NAME, ROOT}.isdisjoint(Folder(place).names())


def finished_store(place: str | Path) -> Folder:
    store, attrs = find_store(place)
    if attrs["pending"]:
        raise UsageError(
            f"The run into {place} is not finished: {attrs['pending']} samples are left. Run its "
            "command again, and then this one."
        )
    return store


def open_run(store: Folder) -> Run:
    journal = Journal(store)
    batch = published_batch(store, journal)
    if batch is None or not journal.slots or batch.keys() - journal.slots.keys():
        raise BcsError(f"{store.location} lacks a part of its journal. Copy the whole folder.")
    keys = {entry.key: key_by_content(entry) for entry in journal.entries(batch.keys())}
    in_order = {key: keys[key] for key, _ in batch.samples}
    return Run(store, journal, batch, in_order, primers_of(journal.entries(batch.keys())))


def primers_of(entries: Iterable[Entry]) -> frozenset[str]:
    return frozenset(primer for e in entries if e.members for primer in e.primers if primer)


def free_name(wishes: Sequence[str], taken: set[str]) -> str:
    """The first wish that is not taken, or else the first with a number. It is then taken."""
    numbered = (f"{wishes[0]} ({number})" for number in count(2))
    name = next(name for name in chain(wishes, numbered) if name not in taken)
    taken.add(name)
    return name


def joint_attrs(parts: Sequence[Part]) -> dict[str, Any]:
    """The last part's attributes, with the sentences of ``differences``."""
    attrs = {key: value for key, value in parts[-1].attrs.items() if key not in _OF_ONE_BATCH}
    sources = [part.attrs.get("provenance", {}) for part in parts]
    if len({source.get("reference_sha256") for source in sources}) > 1:
        references = (name for source in sources for name in source.get("reference", ()))
        attrs["provenance"] = {"reference": list(dict.fromkeys(references))}
    known = (sentence for part in parts for sentence in part.attrs.get("differences", ()))
    attrs["differences"] = list(dict.fromkeys([*known, *_differences(parts)]))
    return attrs


def _differences(parts: Sequence[Part]) -> Iterator[str]:
    def sentence(what: str, texts: Iterable[Any], effect: str) -> str:
        labels: dict[str, list[str]] = {}
        for part, text in zip(parts, texts, strict=True):
            text = ", ".join(sorted(text)) if isinstance(text, list | frozenset | dict) else text
            labels.setdefault(text or "none", []).append(part.label)
        uses = "; ".join(f"{text} in {', '.join(where)}" for text, where in labels.items())
        return f"The {what} differ: {uses}{' (changed in between)' * (len(labels) == 1)}. {effect}"

    other_names = "One organism may have different names in them."
    sources = [part.attrs.get("provenance", {}) for part in parts]
    for what, digest, source in _COMPARED:
        if len({str(each.get(digest)) for each in sources}) > 1:
            yield sentence(what, (each.get(source) for each in sources), other_names)
    methods = [part.attrs.get("settings", {}).get("method") for part in parts]
    if len(set(methods)) > 1:
        yield sentence("methods", methods, other_names)
    if len({part.primers for part in parts if part.primers}) > 1:
        effect = "Variants can be matched only where the reads overlap."
        yield sentence("primers", (part.primers for part in parts), effect)


def moved(
    source: Folder, journal: Journal, keys: Mapping[str, str], free_slots: Iterator[int]
) -> Iterator[list[Finished]]:
    """Another store's results with their chunks, in free slots and under their new ``keys``."""
    names = journal.chunk_names()
    new_slot = {old: next(free_slots) for key in keys for old in journal.slots[key]}
    for entries in in_groups(journal.entries(set(keys)), CHUNKS_AT_ONCE):
        wanted = [(n, new_slot[s]) for e in entries for s in e.slots for n in names.get(s, ())]
        contents = source.read_each(name for name, _ in wanted)
        chunks = {}
        for (name, slot), content in zip(wanted, contents, strict=True):
            if not (content and is_whole(content)):
                raise Damaged(source.location, name)
            chunks[in_slot(name, slot)] = content
        yield [
            Finished(
                replace(
                    entry,
                    key=keys[entry.key],
                    slots=[new_slot[slot] for slot in entry.slots],
                    reads=[read | {"slot": new_slot[read["slot"]]} for read in entry.reads],
                ),
                chunks if entry is entries[0] else {},
            )
            for entry in entries
        ]


def content_of(entry: Entry) -> str:
    """Stands for the files that a result is of. Where those are not known, its sequences do."""
    found = [(row.get("sequence"), row["fraction"]) for row in entry.members], entry.sequence
    known = entry.digests if entry.digests and all(entry.digests) else found
    return hashlib.sha256(repr(known).encode()).hexdigest()[:32]


def key_by_content(entry: Entry) -> str:
    """A key that two stores share only for the same result."""
    return hashlib.sha256(entry.encode()).hexdigest()[:32]
