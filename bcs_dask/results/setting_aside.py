"""A batch that the next would drop results of is kept, whole, in a folder of its own."""

import posixpath

from bcs_dask.results import schema
from bcs_dask.results.change import Change
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import Finished, Journal, in_groups
from bcs_dask.results.manifest import Manifest
from bcs_dask.results.output_names import (
    ALWAYS,
    CHANGED_LABELS,
    REPORT,
    WRITTEN,
    stage_outputs,
    written,
)
from bcs_dask.results.publishing import EARLIER, Render, stage_tables
from bcs_dask.results.reading import open_results
from bcs_dask.results.run_record import RUN_RECORD
from bcs_dask.results.schema import JOURNAL_NAME, PUBLISHED, ROOT, STORE_NAME, in_store
from bcs_dask.results.tables import Extras, table_files

# Once another run has begun, the run.json in the folder is no longer that of the tables.
PUBLISHED_RECORD = in_store(f"{JOURNAL_NAME}/{RUN_RECORD}")
_OF_EVERY_RELEASE = {"abundance.tsv", "samples.tsv", REPORT}


def set_aside(
    change: Change, journal: Journal, batch: Manifest, render: Render, *, is_published: bool
) -> Folder:
    """Stage a copy of ``batch``, and return its new folder.

    The tables that ``is_published`` stay as they are.
    """
    out, keys = change.out, batch.keys()
    numbers = [int(name) for name in (out / EARLIER).names() if name.isdecimal()]
    place = posixpath.join(EARLIER, str(max(numbers, default=0) + 1))
    staged = change.staged / place

    def copy(names: list[str]) -> None:
        change.stage_copies({f"{place}/{name}": name for name in names})

    chunks = journal.chunk_names()
    slots = (slot for key in keys for slot in journal.slots.get(key, ()))
    copy([in_store(name) for slot in slots for name in chunks.get(slot, ())])
    copied = Journal(staged / STORE_NAME)
    for entries in in_groups(journal.entries(keys)):
        copied.add([Finished(entry) for entry in entries])
    if is_published:
        (staged / STORE_NAME).write({PUBLISHED: batch.encode()})
        copy(list(map(in_store, _table_files(out / STORE_NAME))))
        change.stage_copies({f"{place}/{RUN_RECORD}": PUBLISHED_RECORD})
        if set(out.names()) >= _OF_EVERY_RELEASE:  # A pipeline may have deleted one.
            copy([*ALWAYS, CHANGED_LABELS, WRITTEN, *written(out)])
            return out / place
        ds = open_results(out.location)
    else:
        tables = table_files(copied, batch, lambda outcome: outcome, Extras())
        ds = stage_tables(staged, tables, out / STORE_NAME).dataset()
    stage_outputs(out / place, staged, render(ds, (out / place).location))
    return out / place


def _table_files(store: Folder) -> list[str]:
    from bcs_dask.results.snapshot import table_chunks  # Zarr is slow to import

    nodes = (JOURNAL_NAME, *schema.TABLE_VARIABLES, *schema.SLOT_VARIABLES)
    described = [ROOT, schema.SLOT_OWNERS, *(f"{node}/{ROOT}" for node in nodes)]
    return described + table_chunks(store.read(ROOT))
