"""The output folder, on a disk or in an object store, in which no file is ever half written."""

import os
import posixpath
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

import fsspec
from fsspec.implementations.local import LocalFileSystem

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.results.outages import cause_of, ride_out

Answer = TypeVar("Answer")

DRAFT_SUFFIX = ".draft"
REQUESTS_AT_ONCE = 16  # hides an object store's latency

_guards: dict[str, Callable[[], None]] = {}  # by the root of each folder whose lease is held


class Folder:
    """Whole files under one path or fsspec URL. Names are relative, with forward slashes.

    An object store that stops answering is waited for.
    """

    def __init__(self, location: str | Path, guard: Callable[[], None] | None = None) -> None:
        """``guard`` is called before each try to change anything, and may forbid it."""
        self.location, self._guard = str(location), guard
        try:
            self.fs, self.root = fsspec.core.url_to_fs(self.location)
        except (ImportError, ValueError) as error:
            raise UsageError(f"Cannot use {location}: {error}") from error
        self.is_local = isinstance(self.fs, LocalFileSystem)

    def __truediv__(self, name: str) -> "Folder":
        return Folder(posixpath.join(self.location, name), self._guard)

    @property
    def address(self) -> str:
        """The location as a process in another working folder must name it."""
        return self.root if self.is_local else self.location

    def path(self, name: str) -> str:
        return posixpath.join(self.root, name)

    def names(self) -> list[str]:
        """What the folder holds now, without the ``._`` twins that macOS gives to files."""

        def listed() -> list[str]:
            if self.is_local:
                return os.listdir(self.root)
            self.fs.invalidate_cache()
            return [posixpath.basename(p.rstrip("/")) for p in self.fs.ls(self.root, detail=False)]

        with self.explaining_errors("read"), suppress(FileNotFoundError, NotADirectoryError):
            return sorted(n for n in ride_out(listed, self.location) if not n.startswith("._"))
        return []

    def files(self) -> list[str]:
        """At any depth. Some object stores go on listing a folder that was emptied."""

        def found() -> list[str]:
            self.fs.invalidate_cache()
            return self.fs.find(self.root)

        with self.explaining_errors("read"):
            return [path.removeprefix(self.path("")) for path in ride_out(found, self.location)]

    def read(self, name: str) -> bytes | None:
        with self.explaining_errors("read"), suppress(FileNotFoundError, NotADirectoryError):
            return ride_out(partial(self.fs.cat_file, self.path(name)), self.location)
        return None

    def read_each(self, names: Iterable[str]) -> list[bytes | None]:
        return self._each(self.read, names)

    def write(self, *steps: Mapping[str, bytes]) -> None:
        """Write files, those of each step after those of the step before.

        On a disk all are drafted before the first is renamed, so a full disk changes nothing. An
        object store cannot rename, but it replaces an object whole or not at all.
        """
        if self.is_local:
            files = [file for step in steps for file in step.items()]
            return self._change(partial(self._draft_and_rename, files))
        for step in filter(None, steps):
            contents = {self.path(name): content for name, content in step.items()}
            self._change(partial(self.fs.pipe, contents))

    def copy(self, targets: Mapping[str, str]) -> None:
        """Copy files within the folder, each to its target. One that is absent is passed over."""

        def copy_one(name: str) -> None:
            source, target = self.path(name), self.path(targets[name])
            with suppress(FileNotFoundError):
                (_link_or_copy if self.is_local else self.fs.cp_file)(source, target)

        self._change(partial(self._each, copy_one, targets))

    def remove(self, names: Iterable[str]) -> None:
        def remove_one(name: str) -> None:
            with suppress(FileNotFoundError):
                self.fs.rm_file(self.path(name))

        if names := list(names):
            self._change(partial(self._each, remove_one, names))

    @contextmanager
    def guarded_by(self, check: Callable[[], None]) -> Iterator[None]:
        """Meanwhile, ``check`` is the guard of every Folder of this process that lies in here."""
        _guards[self.path("")] = check
        try:
            yield
        finally:
            del _guards[self.path("")]

    @contextmanager
    def explaining_errors(self, action: str = "write to") -> Iterator[None]:
        """Turn a failure into a message. Each object store has error types of its own."""
        try:
            yield
        except BcsError:
            raise
        except Exception as error:
            raise BcsError(
                f"Cannot {action} {self.location}: {cause_of(error)}. Mend this and run the same "
                "command again: earlier results are kept."
            ) from error

    def _change(self, change: Callable[[], object]) -> None:
        def attempt() -> None:
            if self._guard:
                self._guard()
            for root, check in list(_guards.items()):
                if self.path("").startswith(root):
                    check()
            change()

        with self.explaining_errors():
            ride_out(attempt, self.location)

    def _each(self, call: Callable[[str], Answer], names: Iterable[str]) -> list[Answer]:
        if self.is_local:
            return list(map(call, names))
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            return list(pool.map(call, names))

    def _draft_and_rename(self, files: list[tuple[str, bytes]]) -> None:
        drafts = {}
        try:
            for folder in {posixpath.dirname(self.path(name)) for name, _ in files}:
                os.makedirs(folder, exist_ok=True)
            for name, content in files:
                target = self.path(name)
                draft = posixpath.join(posixpath.dirname(target), uuid4().hex + DRAFT_SUFFIX)
                drafts[draft] = target
                with open(draft, "wb") as stream:
                    stream.write(content)
            for draft, target in drafts.items():
                os.replace(draft, target)
        except BaseException:
            for draft in drafts:
                Path(draft).unlink(missing_ok=True)
            raise


def _link_or_copy(source: str, target: str) -> None:
    """A link takes no room, and is as good as a copy, since a run never writes into a file."""
    os.makedirs(os.path.dirname(target), exist_ok=True)
    Path(target).unlink(missing_ok=True)
    try:
        os.link(source, target)
    except OSError:  # a file system without links
        shutil.copyfile(source, target)
