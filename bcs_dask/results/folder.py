"""The output folder, on a disk or in an object store, in which no file is ever half written."""

import errno
import os
import posixpath
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import fsspec
from fsspec.implementations.local import LocalFileSystem

from bcs_dask.errors import BcsError, UsageError

DRAFT_SUFFIX = ".draft"


class Folder:
    """Whole files under one path or fsspec URL. Names are relative, with forward slashes."""

    def __init__(self, location: str | Path) -> None:
        self.location = str(location)
        try:
            self.fs, self.root = fsspec.core.url_to_fs(self.location)
        except (ImportError, ValueError) as error:
            raise UsageError(f"Cannot use {location}: {error}") from error
        self.is_local = isinstance(self.fs, LocalFileSystem)

    def __truediv__(self, name: str) -> "Folder":
        return Folder(posixpath.join(self.location, name))

    def path(self, name: str) -> str:
        return posixpath.join(self.root, name)

    def names(self) -> list[str]:
        """What the folder holds now; nothing if it does not exist."""
        self.fs.invalidate_cache()
        try:
            paths = self.fs.ls(self.root, detail=False)
        except FileNotFoundError:
            return []
        return sorted(posixpath.basename(path.rstrip("/")) for path in paths)

    def read(self, name: str) -> bytes | None:
        try:
            return self.fs.cat_file(self.path(name))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, *steps: Mapping[str, bytes]) -> None:
        """Write files, those of each step after those of the step before.

        On a disk all are drafted before the first is renamed, so a full disk changes nothing. An
        object store cannot rename, but it replaces an object whole or not at all.
        """
        with self.explaining_errors():
            if self.is_local:
                self._draft_and_rename([file for step in steps for file in step.items()])
            else:
                for step in filter(None, steps):
                    self.fs.pipe({self.path(name): content for name, content in step.items()})

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Turn a failure to write into a message. Each object store has error types of its own."""
        try:
            yield
        except BcsError:
            raise
        except Exception as error:
            full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
            cause = "the disk is full" if full else getattr(error, "strerror", None) or error
            raise BcsError(
                f"Cannot write to {self.location}: {cause}. Mend this and run the same command "
                "again: earlier results are kept."
            ) from error

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            with suppress(FileNotFoundError):
                self.fs.rm_file(self.path(name))

    def _draft_and_rename(self, files: list[tuple[str, bytes]]) -> None:
        drafts = {}
        try:
            for name, content in files:
                target = Path(self.path(name))
                target.parent.mkdir(parents=True, exist_ok=True)
                draft = target.with_name(uuid4().hex + DRAFT_SUFFIX)
                drafts[draft] = target
                draft.write_bytes(content)
            for draft, target in drafts.items():
                os.replace(draft, target)
        except BaseException:
            for draft in drafts:
                draft.unlink(missing_ok=True)
            raise
