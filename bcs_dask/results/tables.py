"""The store's tables, made from its journal."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bcs_dask.amounts.columns import mocks
from bcs_dask.amounts.copies import CopyNumbers
from bcs_dask.amounts.review import Review, Reviewed
from bcs_dask.amounts.strays import Neighbours
from bcs_dask.outcome import Member
from bcs_dask.results import schema
from bcs_dask.results.journal import Entry, Journal
from bcs_dask.results.manifest import Manifest
from bcs_dask.results.schema import IDENTITY, JOURNAL_NAME, PUBLISHED, SLOT_OWNERS
from bcs_dask.results.slots import LAYERS_BEFORE_SHARES
from bcs_dask.results.zarr_files import GroupFiles
from bcs_dask.sample_info import SampleInfo
from bcs_dask.variants.graded import decisive_letters
from bcs_dask.variants.ids import sequence_ids, variant_id
from bcs_dask.variants.library import Library, Match
from bcs_dask.variants.pooling import Revise

Columns = dict[str, list[Any]]


class Extras(NamedTuple):
    """What the user gave for further columns."""

    copies: CopyNumbers | None = None  # for shares of cells
    library: Library | None = None


def table_files(
    journal: Journal, batch: Manifest, revise: Revise, extras: Extras
) -> dict[str, bytes]:
    """The tables of the batch's finished samples, by their names in the store."""
    columns = _columns(journal, batch.samples, revise, extras)
    pending = len(batch.samples) - len(columns["sample"])
    files = _encode(columns, {**IDENTITY, **batch.attrs, "pending": pending})
    owners = {slot: key for key, _ in batch.samples for slot in journal.slots.get(key, ())}
    return files | {PUBLISHED: batch.encode(), SLOT_OWNERS: json.dumps(owners).encode()}


def _columns(
    journal: Journal,
    samples: Sequence[tuple[str, SampleInfo]],
    revise: Revise,
    extras: Extras,
) -> Columns:
    places: dict[str, list[int]] = {}
    for place, (key, _) in enumerate(samples):
        places.setdefault(key, []).append(place)
    infos, neighbours, controls = [sample for _, sample in samples], Neighbours(), {}
    mock_names = mocks(infos).keys()
    for entry in journal.entries(places.keys()):
        for sample in (infos[place] for place in places[entry.key]):
            for main in entry.members[:1]:
                neighbours.add(sample, _well(sample, entry), main["species"], main["fraction"])
            if sample.control or sample.name in mock_names:
                controls[sample.name] = revise(entry.outcome())
    review = Review(infos, controls, neighbours, extras.copies)

    columns: Columns = {name: [] for name in schema.TABLE_VARIABLES}
    columns["base"] = list("ACGT")
    columns["field"] = list(dict.fromkeys(name for _, s in samples for name in s.metadata))
    order: Columns = {"sample": [], "member": [], "read": []}
    texts: dict[str, str] = {}  # one copy of each name and lineage, however often it is found
    for entry in journal.entries(places.keys()):
        for place in places[entry.key]:
            sample = samples[place][1]
            reviewed = review.of(sample, _well(sample, entry), revise(entry.outcome()))
            for dim, row in _rows(sample, entry, reviewed, extras.library):
                order[dim].append(place)
                for name, cell in row.items():
                    columns[name].append(
                        texts.setdefault(cell, cell) if type(cell) is str else cell
                    )
            columns["metadata"].append([sample.metadata.get(f, "") for f in columns["field"]])

    # The journal is in order of finishing, which must leave no mark on the results.
    ranks = {dim: np.argsort(found, kind="stable") for dim, found in order.items()}
    for name, variable in schema.TABLE_VARIABLES.items():
        if variable.dims[0] in ranks:
            columns[name] = [columns[name][row] for row in ranks[variable.dims[0]]]
    pure = {s for s, call in zip(columns["sample"], columns["call"], strict=True) if call == "pure"}
    ids = sequence_ids([(sample, sample in pure) for sample in columns["member_sample"]])
    columns["sequence_id"] = [
        i * bool(s) for i, s in zip(ids, columns["own_sequence"], strict=True)
    ]
    return columns


def _well(sample: SampleInfo, entry: Entry) -> str:
    wells = (cell for name, cell in sample.metadata.items() if name.lower() == "well" and cell)
    return next(wells, entry.well)


def _rows(
    sample: SampleInfo, entry: Entry, reviewed: Reviewed, library: Library | None
) -> list[tuple[str, dict[str, Any]]]:
    join, outcome = schema.LIST_SEPARATOR.join, reviewed.outcome
    if sample.problem:
        outcome = replace(outcome, notes=(sample.problem, *outcome.notes))
    channels = [read.get("channels", "analysed") for read in entry.reads]
    own = {
        "sample": sample.name,
        "status": outcome.status,
        "call": outcome.call,
        "message": schema.NOTE_SEPARATOR.join([*outcome.notes, *reviewed.remarks]),
        "files": join(sample.files),
        "primer": join(entry.primers) if any(entry.primers) else "",
        "explained": outcome.explained,
        "well": _well(sample, entry),
        "control": sample.control,
        "gap": outcome.gap,
        "detection_limit": outcome.detection_limit,
        "channels": join(channels if len(set(channels)) > 1 else channels[:1]),
        "sample_variant": variant_id(outcome.sequence),
        "sample_sequence": outcome.sequence,
        "short_reads": json.dumps(outcome.short_reads) if outcome.short_reads else "",
    }
    members = [
        vars(member)
        | {"member_sample": sample.name, "sequence_id": ""}
        | _library_cells(member, library)
        | {name: join(getattr(member, name)) for name in schema.LISTS}
        | cells._asdict()
        for member, cells in zip(outcome.members, reviewed.cells, strict=True)
    ]
    reads = [
        {"read_sample": sample.name}
        | {"read_whole_first_base": 0.0, "read_whole_steps": 0, "read_peaks": 0}
        | {"read_channels": "analysed", "read_analysed_steps": 0}
        | {f"read_{name}": cell for name, cell in read.items()}
        for read in entry.reads
    ]
    return [("sample", own), *(("member", m) for m in members), *(("read", r) for r in reads)]


def _library_cells(member: Member, library: Library | None) -> dict[str, Any]:
    match = library.match(decisive_letters(member)) if library else Match()
    cells = match.status, schema.LIST_SEPARATOR.join(match.same), *match[2:]
    return dict(zip(schema.LIBRARY_VARIABLES, cells, strict=True))


def _encode(columns: Columns, attrs: dict[str, Any]) -> dict[str, bytes]:
    group = GroupFiles(attrs)
    group.add_group(JOURNAL_NAME)
    for name, variable in schema.TABLE_VARIABLES.items():
        shape = tuple(len(columns[dim if dim in columns else name]) for dim in variable.dims)
        group.add_table(name, variable, shape, columns[name])

    def most(name: str) -> int:
        return max(columns[name], default=0)

    slots = max(columns["read_slot"], default=-1) + 1
    members = max(Counter(columns["member_sample"]).values(), default=0)
    for name, shape in {
        "traces": (slots, LAYERS_BEFORE_SHARES + members, 4, most("read_steps")),
        "offset_scan": (slots, 2, most("read_trials")),
        "whole_trace": (slots, 4, most("read_whole_steps")),
        "analysed_trace": (slots, 4, most("read_analysed_steps")),
        "peaks": (slots, members, 2, most("read_peaks")),
    }.items():
        group.add_slots(name, schema.SLOT_VARIABLES[name], shape)
    return group.files()
