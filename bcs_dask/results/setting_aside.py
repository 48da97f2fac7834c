"""A batch that the next would drop results of is kept, whole, in a folder of its own."""

import posixpath

from bcs_dask.results import schema
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import JOURNAL_NAME, Finished, Journal, in_groups
from bcs_dask.results.manifest import PUBLISHED, Manifest
from bcs_dask.results.output_names import ALWAYS, CHANGED_LABELS, WRITTEN, written
from bcs_dask.results.tables import Extras, publish

EARLIER = "earlier"  # holds the folders 1, 2, ...


def set_aside(out: Folder, journal: Journal, batch: Manifest, *, is_published: bool) -> Folder:
    """Copy ``batch`` and return its new folder. The tables that ``is_published`` stay as they are.

    The copy's root comes last, so one that was cut short does not pass for results.
    """
    numbers = [int(name) for name in (out / EARLIER).names() if name.isdecimal()]
    place = posixpath.join(EARLIER, str(max(numbers, default=0) + 1))
    store, keys = out / place / schema.STORE_NAME, batch.keys()

    def copy(names: list[str]) -> None:
        out.copy({name: posixpath.join(place, name) for name in names})

    def in_store(names: list[str]) -> list[str]:
        return [posixpath.join(schema.STORE_NAME, name) for name in names]

    chunks = journal.chunk_names()
    slots = (slot for key in keys for slot in journal.slots.get(key, ()))
    copy(in_store([name for slot in slots for name in chunks.get(slot, ())]))
    copied = Journal(store)
    for entries in in_groups(journal.entries(keys)):
        copied.add([Finished(entry) for entry in entries])
    if is_published:
        store.write({PUBLISHED: batch.encode()})
        copy([*in_store(_table_files(out / schema.STORE_NAME)), WRITTEN])
        copy([*ALWAYS, CHANGED_LABELS, *written(out)])
        copy(in_store([schema.ROOT]))
    else:
        publish(store, copied, batch, lambda outcome: outcome, Extras())
    return out / place


def _table_files(store: Folder) -> list[str]:
    nodes = (JOURNAL_NAME, *schema.TABLE_VARIABLES, *schema.SLOT_VARIABLES)
    chunks = {name: (store / name / "c").files() for name in schema.TABLE_VARIABLES}
    return [
        *(f"{node}/{schema.ROOT}" for node in nodes),
        *(f"{name}/c/{index}" for name in chunks for index in chunks[name]),
    ]
