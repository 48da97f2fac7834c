"""A batch's tables, and the files beside them, take the place of the last batch's as one change."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import xarray as xr

from bcs_dask.results.change import Change, Step
from bcs_dask.results.folder import Folder
from bcs_dask.results.schema import BARE_ROOT, ROOT, STORE_NAME, in_store

if TYPE_CHECKING:
    from bcs_dask.results.snapshot import Snapshot

EARLIER = "earlier"  # holds the folders 1, 2, ...

# The files that lie beside a store, a few at a time, given its Dataset and its folder's location.
Render = Callable[[xr.Dataset, str], Iterable[Mapping[str, bytes]]]

_BARE = "bare-root"


def stage_tables(staged: Folder, tables: Mapping[str, bytes], traces: Folder) -> "Snapshot":
    """Returns them ready to be read, with the fitted traces of the store ``traces``."""
    from bcs_dask.results.snapshot import Snapshot  # Zarr is slow to import

    (staged / STORE_NAME).write(tables)
    return Snapshot(traces, tables)


def commit(change: Change, outdated: Iterable[str]) -> None:
    """Put the staged files in place, in an order in which those of two batches never lie together.

    ``outdated`` are the files beside the store that belong to the last batch.
    """
    from bcs_dask.results.snapshot import table_chunks

    root, staged = in_store(ROOT), change.staged.files()
    aside = [name for name in staged if name.startswith(f"{EARLIER}/")]
    tables = [name for name in staged if name.startswith(in_store("")) and name != root]
    beside = set(staged) - {*aside, *tables, root}
    steps: list[Step] = [
        _in_place(name for name in aside if not name.endswith(root)),
        _in_place(name for name in aside if name.endswith(root)),  # which makes them results
        dict.fromkeys(outdated),
    ]
    if root in staged:
        change.staged.write({_BARE: BARE_ROOT})
        unused = set(map(in_store, table_chunks(change.out.read(root)))) - set(tables)
        steps += [{root: _BARE}, dict.fromkeys(unused) | _in_place(tables), _in_place([root])]
    else:
        steps.append(_in_place(tables))
    # Last the record of the run, so that a program which waits for it finds all the rest.
    steps += [_in_place(n for n in beside if n.endswith(".json") == last) for last in (False, True)]
    change.commit(steps)


def _in_place(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}
