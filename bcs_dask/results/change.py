"""Changing many files of a folder as one: after any kill, all are changed or none.

The new files are first written whole to a folder inside the store. Then a plan is stored, which
says where they go. A run that is stopped while it follows the plan leaves the rest to the next.
"""

import json
import os
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from uuid import uuid4

from bcs_dask.errors import BcsError
from bcs_dask.results import disk
from bcs_dask.results.folder import Folder
from bcs_dask.results.outages import Outage
from bcs_dask.results.schema import WORK

PLAN = "plan.json"

Step = Mapping[str, str | None]  # for each name, the staged file that takes it, or None to remove


class Change:
    """Write the new files to ``staged``, under any names, and then ``commit``."""

    def __init__(self, out: Folder) -> None:
        self.out, self._place = out, f"{WORK}/{uuid4().hex[:12]}"
        self.staged = out / self._place

    def stage_copies(self, sources: Mapping[str, str]) -> None:
        """Of files that ``out`` holds, by their names in ``staged``."""
        self.out.copy({f"{self._place}/{name}": source for name, source in sources.items()})

    def commit(self, steps: Sequence[Step]) -> None:
        """Each step is done before the next is begun."""
        plan = [
            {name: source and f"{self._place}/{source}" for name, source in step.items()}
            for step in steps
        ]
        if self.out.is_local:
            with self.out.explaining_errors():
                disk.check_not_in_use(map(self.out.path, set().union(*plan)))
        try:
            (self.out / WORK).write({PLAN: json.dumps(plan).encode()})
            _follow(self.out, plan)
        except KeyboardInterrupt:  # The rest takes a moment, and leaves the folder whole.
            recover(self.out)
            raise


@contextmanager
def changing(out: Folder) -> Iterator[Change]:
    """The caller holds the folder's lock."""
    change = Change(out)
    try:
        yield change
    except BaseException as error:
        if not isinstance(error, Outage):
            with suppress(BcsError):  # the first error is the one to tell
                if not _stored_plan(out):
                    _clear(change.staged)
        raise
    _clear(change.staged)


def recover(out: Folder) -> None:
    """Finish the change of a run that was stopped, and remove whatever else that run left."""
    work = out / WORK
    # First the drafts, so that a run which is only paused can store no plan from here on.
    _remove_while_held(work, [name for name in work.names() if disk.DRAFT_NAME.fullmatch(name)])
    if plan := _stored_plan(out):
        _follow(out, plan)
    _remove_while_held(work, work.files())
    if out.is_local:
        disk.remove_tree(work.root)


def _remove_while_held(work: Folder, names: list[str]) -> None:
    """They were listed before this check of the lease, so none belongs to a later run."""
    if names:
        work.check_lease()
        work.discard(names)


def _stored_plan(out: Folder) -> list[Step]:
    try:
        return list(json.loads((out / WORK).read(PLAN) or ""))
    except (ValueError, TypeError):
        return []


def _follow(out: Folder, plan: Sequence[Step]) -> None:
    staged = {f"{WORK}/{name}" for name in (out / WORK).files()}
    last = {name: source for step in plan for name, source in step.items()}
    # On a disk, a file that is staged no more has been moved to its place, and must stay there.
    done = {name for name, source in last.items() if source and source not in staged}
    for step in plan:
        out.remove(name for name, source in step.items() if not source and name not in done)
        if moves := {name: source for name, source in step.items() if source and name not in done}:
            out.move(moves)
    (out / WORK).remove([PLAN])


def _clear(staged: Folder) -> None:
    if not staged.is_local:
        return staged.discard(staged.files())
    disk.remove_tree(staged.root)
    with suppress(OSError):
        os.rmdir(posixpath.dirname(staged.root))
