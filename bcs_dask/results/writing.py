"""A batch's result store while a run is writing to it."""

import logging
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.outcome import Outcome
from bcs_dask.results import output_names
from bcs_dask.results.change import Change, changing, recover
from bcs_dask.results.disk import DRAFT_NAME
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import Finished, Journal
from bcs_dask.results.lock import Permit, hold
from bcs_dask.results.manifest import BEGUN, Manifest, published_batch, read_manifest
from bcs_dask.results.outages import Outage
from bcs_dask.results.publishing import Render, commit, stage_tables
from bcs_dask.results.run_record import RunRecord
from bcs_dask.results.schema import (
    BARE_ROOT,
    ROOT,
    SLOT_VARIABLES,
    STORE_NAME,
    check_format,
    in_store,
    read_attrs,
)
from bcs_dask.results.setting_aside import PUBLISHED_RECORD, set_aside
from bcs_dask.results.tables import Extras, table_files
from bcs_dask.sample_info import SampleInfo
from bcs_dask.variants.pooling import Revise

if TYPE_CHECKING:
    from bcs_dask.results.snapshot import Snapshot

logger = logging.getLogger(__name__)

FOR_SUMMARY = {"summary": True}  # marks a log record that the command shows at its end
PREVIEW_INTERVAL = 60.0  # least seconds between refreshes of an unfinished batch's tables
PREVIEW_SHARE = 0.02  # of the time that refreshing them may take

_LITTER = re.compile(r"(\.draft|\.DS_Store|(^|/)\._[^/]*)$")  # of a killed run, or of macOS


@contextmanager
def claim(out: str | Path, render: Render = lambda ds, out: ()) -> Iterator["ResultStore"]:
    """Lock ``out`` and open its store. If the block fails, ``run.json`` says so."""
    folder = Folder(out)
    with folder.explaining_errors():
        _refuse_foreign(folder)
    with hold(folder) as permit:
        record, store = RunRecord(folder), None
        try:
            recover(folder)
            yield (store := ResultStore(folder, permit, record, render))
        except BaseException as error:
            if not isinstance(error, Outage):
                with suppress(BcsError):  # the first error is the one to tell
                    counts = store.counts() if store else {}
                    folder.write({record.name: record.stopped(error, counts)})
            raise


def _refuse_foreign(folder: Folder) -> None:
    """Other files may share the folder, but none that a run would overwrite."""
    store = folder / STORE_NAME
    attrs = read_attrs(store)
    if folder.fs.isfile(folder.root):
        raise UsageError(f"{folder.location} is a file. Name a folder for the results.")
    if attrs is not None:
        return check_format(attrs, store.location)
    taken = [name for name in folder.names() if name in output_names.ALWAYS]
    is_a_file = store.is_local and os.path.isfile(store.root)
    if is_a_file or any(not _LITTER.search(name) for name in store.files()):
        taken.append(STORE_NAME)
    if taken:
        raise UsageError(
            f"{folder.location} holds {' and '.join(taken)}, but no result store of ours. Nothing "
            "was changed. Name another folder, or move these away."
        )


class ResultStore:
    """Takes results as they finish. A finished batch's tables stay until the next is published.

    An earlier batch that would lose a result is set aside in the same change.
    """

    def __init__(self, out: Folder, permit: Permit, record: RunRecord, render: Render) -> None:
        self._out, self._folder, self._render = out, out / STORE_NAME, render
        self.permit, self.record = permit, record
        attrs = read_attrs(self._folder)
        self._exists = attrs is not None
        self._holds_finished_batch = attrs is not None and attrs.get("pending") == 0
        # What the batch as a whole makes of each outcome. The journal keeps each sample's own.
        self.revise: Revise = lambda outcome: outcome
        self.extras = Extras()
        self.journal = Journal(self._folder)
        self.journal.sweep()
        for folder in (out, out / output_names.RECORDS, self._folder):
            folder.discard(filter(DRAFT_NAME.fullmatch, folder.names()))
        self._published = published_batch(self._folder, self.journal) if attrs else None
        self._begun = read_manifest(self._folder, BEGUN) if attrs else None
        self._batch = Manifest([], {})

    def published(self) -> tuple[Folder, Manifest] | None:
        """The store and its batch, if that is finished."""
        batch = self._published if self._holds_finished_batch else None
        return batch and (self._folder, batch)

    def earlier(self) -> Manifest | None:
        """The samples that have a result, of the batch that the folder holds."""
        batch = self._published if self._holds_finished_batch else self._begun or self._published
        return batch and batch.finished(self.journal)

    @contextmanager
    def batch(
        self, samples: Sequence[tuple[str, SampleInfo]], attrs: Mapping[str, Any]
    ) -> Iterator[None]:
        """Add results inside this block, and then call ``publish``."""
        self._batch, self.record.attrs = Manifest(samples, attrs), attrs
        self._create()
        self._done_before = set(filter(self.journal.is_done, self._batch.keys()))
        running = self.record.running(self.counts())
        files = {in_store(BEGUN): self._batch.encode(), self.record.name: running}
        if not self._begun:
            self._out.write(files)
        else:  # What its tables show is set aside with them, when they are replaced.
            with changing(self._out) as change, self._telling() as told:
                safe = self._published.keys() if self._published else set()
                told += self._keep(change, self._begun, safe)
                change.staged.write(files)
                commit(change, ())
        self._begun = None
        self._next_preview = time.monotonic() + PREVIEW_INTERVAL
        try:
            yield
        except (KeyboardInterrupt, BcsError) as error:
            if not isinstance(error, Outage):
                with suppress(BcsError):  # the first error is the one to tell
                    self._preview()
            raise

    def add(self, results: Sequence[Finished]) -> None:
        self.journal.add(results)
        if (start := time.monotonic()) > self._next_preview:
            self._preview()
            end = time.monotonic()
            self._next_preview = end + max(PREVIEW_INTERVAL, (end - start) / PREVIEW_SHARE)

    def outcomes(self) -> Iterator[Outcome]:
        """Of the batch's finished samples."""
        return (entry.outcome() for entry in self.journal.entries(self._batch.keys()))

    def counts(self) -> dict[str, int]:
        keys = [key for key, _ in self._batch.samples]
        return {"samples": len(keys), "pending": sum(k not in self.journal.slots for k in keys)}

    def publish(
        self, more: Callable[[xr.Dataset], Mapping[str, bytes]] = lambda ds: {}
    ) -> xr.Dataset:
        """From here on the folder holds this batch and no other. ``more`` are files to add."""
        self.journal.forget_lost_traces(self._batch.keys())
        with self._new_tables() as (change, tables):
            ds = tables.dataset()
            groups = chain(self._render(ds, self._out.location), [more(ds)])
            names = output_names.stage_outputs(self._out, change.staged, groups)
            reused = sum(key in self._done_before for key, _ in self._batch.samples)
            record = self.record.finished(ds, reused)
            change.staged.write({self.record.name: record, PUBLISHED_RECORD: record})
            commit(change, [*output_names.of_last_run(self._out), in_store(BEGUN)])
        tables.mark_as_published()
        for wish, name in names.items():
            if name != wish:
                logger.warning(
                    f"{wish} is not as a run left it, so it stays. This run's is {name}.",
                    extra=FOR_SUMMARY,
                )
        self.journal.keep_only(self._batch.keys())
        return ds

    def remove_damaged_traces(self) -> None:
        """Their samples no longer count as done."""
        logger.warning(
            f"Some fitted traces in {self._folder.location} were damaged, and are made again.",
            extra=FOR_SUMMARY,
        )
        self.journal.remove_damaged_chunks()

    def _create(self) -> None:
        if not self._exists:
            self._folder.write({ROOT: BARE_ROOT})
            self._exists = True
        if self._out.is_local:  # or a worker that runs as another user would own them
            with self._out.explaining_errors():
                for name in SLOT_VARIABLES:
                    os.makedirs(self._folder.path(name), exist_ok=True)

    def _preview(self) -> None:
        if self._holds_finished_batch or self._batch.keys().isdisjoint(self.journal.slots):
            return
        # A report that the user made of this run's last preview may stay.
        outdated = output_names.of_last_run(self._out) if self._published else []
        with self._new_tables() as (change, _):
            commit(change, outdated)

    @contextmanager
    def _new_tables(self) -> Iterator[tuple[Change, "Snapshot"]]:
        with changing(self._out) as change, self._telling() as told:
            if self._published:
                told += self._keep(change, self._published, set())
            tables = table_files(self.journal, self._batch, self.revise, self.extras)
            yield change, stage_tables(change.staged, tables, self._folder)
        self._published = None

    def _keep(self, change: Change, earlier: Manifest, safe: set[str]) -> list[str]:
        """Set ``earlier`` aside, if it has a result that is neither in this batch nor ``safe``."""
        finished = earlier.finished(self.journal)
        is_published = earlier is self._published and self._holds_finished_batch
        # Where a page of the journal is damaged, the tables are all that is left of its samples.
        only_in_tables = is_published and earlier.keys() - finished.keys() - self._batch.keys()
        if not (only_in_tables or finished.loses_results_to(self._batch, self.journal, safe)):
            return []
        folder = set_aside(change, self.journal, earlier, self._render, is_published=is_published)
        count = len((earlier if is_published else finished).samples)
        return [
            f"The earlier results, of {count} sample(s), were set aside in "
            f"{folder.location}. To keep samples in the batch, use --add or bcs merge."
        ]

    @contextmanager
    def _telling(self) -> Iterator[list[str]]:
        """Remarks that hold only once the block has succeeded."""
        remarks: list[str] = []
        yield remarks
        for remark in remarks:
            logger.warning(remark, extra=FOR_SUMMARY)
