"""A batch's result store while a run is writing to it."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.results.folder import DRAFT_SUFFIX, Folder
from bcs_dask.results.journal import Finished, Journal
from bcs_dask.results.lock import Check, hold
from bcs_dask.results.sample_info import SampleInfo
from bcs_dask.results.schema import BARE_ROOT, ROOT, STORE_NAME, check_format, read_attrs
from bcs_dask.results.tables import publish
from bcs_dask.variants.pooling import Revise

OUTPUT_NAMES = ("abundance.tsv", "samples.tsv", "report.html")  # written beside the store
PREVIEW_INTERVAL = 60.0  # least seconds between refreshes of an unfinished batch's tables
PREVIEW_SHARE = 0.02  # of the time that refreshing them may take


@contextmanager
def claim(out: str | Path) -> Iterator["ResultStore"]:
    """Lock ``out`` and open its store, which is created if there is none."""
    folder = Folder(out)
    with folder.explaining_errors():
        _refuse_foreign(folder)
    with hold(folder) as check_lock:
        yield ResultStore(folder / STORE_NAME, check_lock)


def _refuse_foreign(folder: Folder) -> None:
    """Other files may share the folder, but none that a run would overwrite."""
    if folder.fs.isfile(folder.root):
        raise UsageError(f"{folder.location} is a file. Name a folder for the results.")
    store = folder / STORE_NAME
    attrs = read_attrs(store)
    if attrs is not None:
        return check_format(attrs, store.location)
    taken = [name for name in folder.names() if name in OUTPUT_NAMES]
    if any(not name.endswith(DRAFT_SUFFIX) for name in store.names()):
        taken.append(STORE_NAME)
    if taken:
        raise UsageError(
            f"{folder.location} holds {' and '.join(taken)}, but no result store of ours. Nothing "
            "was changed. Name another folder, or move these away."
        )


class ResultStore:
    """Takes results as they finish. A finished batch's tables stay until the next is finished."""

    def __init__(self, folder: Folder, check_lock: Check) -> None:
        self._folder = folder
        self._check_lock = check_lock
        attrs = read_attrs(folder)
        if attrs is None:
            folder.write({ROOT: BARE_ROOT})
        self._holds_finished_batch = attrs is not None and attrs.get("pending") == 0
        # What the batch as a whole makes of each outcome. The journal keeps each sample's own.
        self.revise: Revise = lambda outcome: outcome
        self.journal = Journal(folder)
        self.journal.sweep()

    @contextmanager
    def batch(
        self, samples: Sequence[tuple[str, SampleInfo]], attrs: Mapping[str, Any]
    ) -> Iterator[None]:
        """Add results inside this block. At its end the store holds ``samples`` and no others."""
        self._samples, self._attrs = samples, attrs
        self._next_preview = time.monotonic() + PREVIEW_INTERVAL
        try:
            yield
        except (KeyboardInterrupt, BcsError):
            with suppress(BcsError):  # the first error is the one to tell
                self._preview()
            raise
        self._publish()
        self.journal.keep_only({key for key, _ in samples})

    def add(self, results: Sequence[Finished]) -> None:
        self._check_lock()
        self.journal.add(results)
        if (start := time.monotonic()) > self._next_preview:
            self._preview()
            end = time.monotonic()
            self._next_preview = end + max(PREVIEW_INTERVAL, (end - start) / PREVIEW_SHARE)

    def _preview(self) -> None:
        if self.journal.slots and not self._holds_finished_batch:
            self._publish()

    def _publish(self) -> None:
        self._check_lock()
        publish(self._folder, self.journal, self._samples, self._attrs, self.revise)
