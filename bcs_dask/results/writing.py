"""A batch's result store while a run is writing to it."""

import logging
import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.outcome import Outcome
from bcs_dask.results.folder import DRAFT_SUFFIX, Folder
from bcs_dask.results.journal import Finished, Journal
from bcs_dask.results.lock import Permit, hold
from bcs_dask.results.manifest import BEGUN, Manifest, published_batch, read_manifest
from bcs_dask.results.outages import Outage
from bcs_dask.results.output_names import ALWAYS
from bcs_dask.results.schema import (
    BARE_ROOT,
    ROOT,
    SLOT_VARIABLES,
    STORE_NAME,
    check_format,
    read_attrs,
)
from bcs_dask.results.setting_aside import set_aside
from bcs_dask.results.tables import Extras, publish
from bcs_dask.sample_info import SampleInfo
from bcs_dask.variants.pooling import Revise

logger = logging.getLogger(__name__)

FOR_SUMMARY = {"summary": True}  # marks a log record that the command shows at its end
PREVIEW_INTERVAL = 60.0  # least seconds between refreshes of an unfinished batch's tables
PREVIEW_SHARE = 0.02  # of the time that refreshing them may take

_LITTER = re.compile(rf"({DRAFT_SUFFIX}|\.DS_Store|(^|/)\._[^/]*)$")  # of a killed run, or of macOS


@contextmanager
def claim(out: str | Path) -> Iterator["ResultStore"]:
    """Lock ``out`` and open its store, which is created if there is none."""
    folder = Folder(out)
    with folder.explaining_errors():
        _refuse_foreign(folder)
    with hold(folder) as permit:
        yield ResultStore(folder, permit)


def _refuse_foreign(folder: Folder) -> None:
    """Other files may share the folder, but none that a run would overwrite."""
    store = folder / STORE_NAME
    attrs = read_attrs(store)
    if folder.fs.isfile(folder.root):
        raise UsageError(f"{folder.location} is a file. Name a folder for the results.")
    if attrs is not None:
        return check_format(attrs, store.location)
    taken = [name for name in folder.names() if name in ALWAYS]
    if any(not _LITTER.search(name) for name in store.files()):
        taken.append(STORE_NAME)
    if taken:
        raise UsageError(
            f"{folder.location} holds {' and '.join(taken)}, but no result store of ours. Nothing "
            "was changed. Name another folder, or move these away."
        )


class ResultStore:
    """Takes results as they finish. A finished batch's tables stay until the next is finished.

    An earlier batch that would lose a result is first copied to a folder of ``set_aside``.
    """

    def __init__(self, out: Folder, permit: Permit) -> None:
        self._out, self._folder, self.permit = out, out / STORE_NAME, permit
        attrs = read_attrs(self._folder)
        if attrs is None:
            self._folder.write({ROOT: BARE_ROOT})
        if out.is_local:  # or a worker that runs as another user would own them
            with out.explaining_errors():
                for name in SLOT_VARIABLES:
                    os.makedirs(self._folder.path(name), exist_ok=True)
        self._holds_finished_batch = attrs is not None and attrs.get("pending") == 0
        # What the batch as a whole makes of each outcome. The journal keeps each sample's own.
        self.revise: Revise = lambda outcome: outcome
        self.extras = Extras()
        self.set_aside: list[Folder] = []
        self.journal = Journal(self._folder)
        self.journal.sweep()
        self._published = published_batch(self._folder, self.journal) if attrs else None
        self._begun = read_manifest(self._folder, BEGUN) if attrs else None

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
        """Add results inside this block. At its end the store holds ``samples`` and no others."""
        self._batch = Manifest(samples, attrs)
        if self._begun:  # what its tables show is set aside with them, when they are replaced
            self._keep(self._begun, self._published.keys() if self._published else set())
        self._begun = None
        self._folder.write({BEGUN: self._batch.encode()})
        self._next_preview = time.monotonic() + PREVIEW_INTERVAL
        try:
            yield
        except (KeyboardInterrupt, BcsError) as error:
            if not isinstance(error, Outage):
                with suppress(BcsError):  # the first error is the one to tell
                    self._preview()
            raise
        self._publish()
        self.journal.keep_only(self._batch.keys())
        self._folder.remove([BEGUN])

    def add(self, results: Sequence[Finished]) -> None:
        self.journal.add(results)
        if (start := time.monotonic()) > self._next_preview:
            self._preview()
            end = time.monotonic()
            self._next_preview = end + max(PREVIEW_INTERVAL, (end - start) / PREVIEW_SHARE)

    def outcomes(self) -> Iterator[Outcome]:
        """Of the batch's finished samples."""
        return (entry.outcome() for entry in self.journal.entries(self._batch.keys()))

    def _preview(self) -> None:
        if not self._holds_finished_batch and not self._batch.keys().isdisjoint(self.journal.slots):
            self._publish()

    def _publish(self) -> None:
        if self._published:
            self._keep(self._published, set())
        self._published = None
        publish(self._folder, self.journal, self._batch, self.revise, self.extras)

    def _keep(self, earlier: Manifest, safe: set[str]) -> None:
        """Set ``earlier`` aside, if it has a result that is neither in this batch nor ``safe``."""
        safe = safe | self._batch.keys()
        finished = earlier.finished(self.journal).samples
        # A row of a sheet that had no file is no result.
        lost = [key for key, sample in finished if sample.files or not sample.problem]
        if safe.issuperset(lost):
            return
        is_published = earlier is self._published and self._holds_finished_batch
        folder = set_aside(self._out, self.journal, earlier, is_published=is_published)
        self.set_aside.append(folder)
        logger.warning(
            f"The earlier results, of {len(finished)} sample(s), were set aside in "
            f"{folder.location}. To keep samples in the batch, use --add or bcs merge.",
            extra=FOR_SUMMARY,
        )
