"""The output folder, on a disk or in an object store, in which no file is ever half written."""

import os
import posixpath
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar
from uuid import uuid4

import fsspec
from fsspec.implementations.local import LocalFileSystem

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.results import conditional, disk
from bcs_dask.results.outages import cause_of, is_lost_race, is_outage, ride_out

Answer = TypeVar("Answer")

REQUESTS_AT_ONCE = 16  # hides an object store's latency


class Fence(NamedTuple):
    """Keeps a run that has lost its lease from changing an object store, wherever it was paused.

    A check before each write is not enough, since the run may be paused just after it. So the run
    first puts the new content into ``drafts``, then checks, and then has the store copy it. The
    next holder begins by emptying ``drafts``, so a copy that comes late finds nothing to copy.
    """

    check: Callable[[], None]  # raises once the lease is lost
    drafts: str  # a path in the store


_fences: dict[str, Fence] = {}  # by the root of each folder whose lease this process holds


class Folder:
    """Whole files under one path or fsspec URL. Names are relative, with forward slashes.

    An object store that stops answering is waited for.
    """

    def __init__(self, location: str | Path, fence: Fence | None = None) -> None:
        self.location, self._own_fence = str(location), fence
        try:
            self.fs, self.root = fsspec.core.url_to_fs(self.location)
        except (ImportError, ValueError) as error:
            raise UsageError(f"Cannot use {location}: {error}") from error
        self.is_local = isinstance(self.fs, LocalFileSystem)

    def __truediv__(self, name: str) -> "Folder":
        return Folder(posixpath.join(self.location, name), self._own_fence)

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
            paths, inside = ride_out(found, self.location), self.path("")
        return [path.removeprefix(inside) for path in paths if path.startswith(inside)]

    def read(self, name: str) -> bytes | None:
        with self.explaining_errors("read"), suppress(FileNotFoundError, NotADirectoryError):
            return ride_out(partial(self.fs.cat_file, self.path(name)), self.location)
        return None

    def read_each(self, names: Iterable[str]) -> list[bytes | None]:
        return self._each(self.read, names)

    def version(self, name: str) -> str:
        """Changes whenever the file is replaced, and is empty if there is none."""

        def details() -> dict[str, object]:
            self.fs.invalidate_cache(self.path(name))
            return self.fs.info(self.path(name))

        with self.explaining_errors("read"), suppress(FileNotFoundError, NotADirectoryError):
            found = ride_out(details, self.location)
            marks = ("size", "ino", "mtime", "ETag", "etag", "LastModified", "created")
            return str([found.get(mark) for mark in marks])
        return ""

    def write(self, *steps: Mapping[str, bytes]) -> None:
        """Write files, those of each step after those of the step before.

        An object store cannot rename, but it replaces an object whole or not at all.
        """
        for step in filter(None, steps):
            contents = {self.path(name): content for name, content in step.items()}
            self._change(partial(disk.write if self.is_local else self._put, contents))

    def create(self, files: Mapping[str, bytes]) -> None:
        """As ``write``, for files that are new as a rule. In an object store that is quicker."""

        def is_taken(name: str) -> bool:
            try:
                self.fs.pipe_file(self.path(name), files[name], mode="create")
            except OSError as error:
                if not is_lost_race(error):
                    raise
                return True
            return False

        if not self.is_local and files:
            taken = self._change(partial(self._each, is_taken, files))
            files = {name: files[name] for name, is_so in zip(files, taken, strict=True) if is_so}
        self.write(files)

    def copy(self, sources: Mapping[str, str]) -> None:
        """Give each name the content of its source in this folder, unless that is absent."""
        self._change(partial(disk.copy if self.is_local else self._copy, self._paths(sources)))

    def move(self, sources: Mapping[str, str]) -> None:
        """As ``copy``, but a disk renames them."""
        self._change(partial(disk.move if self.is_local else self._copy, self._paths(sources)))

    def remove(self, names: Iterable[str]) -> None:
        if paths := list(map(self.path, names)):
            self._change(partial(disk.remove if self.is_local else self._delete, paths))

    def discard(self, names: Iterable[str]) -> None:
        """Remove files whose names no run uses again. That needs no lease."""
        with self.explaining_errors():
            ride_out(partial(self._discard, list(map(self.path, names))), self.location)

    @contextmanager
    def fenced_by(self, fence: Fence) -> Iterator[None]:
        """Meanwhile, this is the fence of every Folder of this process that lies in here."""
        _fences[self.path("")] = fence
        try:
            yield
        finally:
            del _fences[self.path("")]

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

    @property
    def _fence(self) -> Fence | None:
        held = (fence for root, fence in list(_fences.items()) if self.path("").startswith(root))
        return self._own_fence or next(held, None)

    def check_lease(self) -> None:
        if fence := self._fence:
            fence.check()

    def _change(self, change: Callable[[], Answer]) -> Answer:
        def attempt() -> Answer:
            self.check_lease()
            try:
                return change()
            except OSError as error:
                if not is_outage(error):
                    self.check_lease()  # A lost lease would be the cause.
                raise

        with self.explaining_errors():
            return ride_out(attempt, self.location)

    def _paths(self, sources: Mapping[str, str]) -> dict[str, str]:
        return {self.path(name): self.path(source) for name, source in sources.items()}

    def _each(self, call: Callable[[str], Answer], names: Iterable[str]) -> list[Answer]:
        if self.is_local:
            return list(map(call, names))
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            return list(pool.map(call, names))

    def _put(self, contents: dict[str, bytes]) -> None:
        fence = self._fence  # The folders below its drafts are private, and need none.
        if not fence or self.root.startswith(f"{fence.drafts}/"):
            return self.fs.pipe(contents)
        with self._drafted(fence, contents) as drafts:
            self._each(lambda path: self.fs.cp_file(drafts[path], path), drafts)

    def _copy(self, sources: dict[str, str]) -> None:
        def copy_one(path: str) -> None:
            with suppress(FileNotFoundError):
                self.fs.cp_file(sources[path], path)

        self._each(copy_one, sources)
        self.check_lease()  # or else a source may have been absent because the lease is lost

    def _delete(self, paths: list[str]) -> None:
        if not (fence := self._fence):
            return self._discard(paths)
        with self._drafted(fence, {"marker": uuid4().hex.encode()}) as drafts:
            self._each(lambda p: conditional.delete_by_copying(self.fs, p, drafts["marker"]), paths)

    def _discard(self, paths: Iterable[str]) -> None:
        self._each(lambda path: conditional.delete(self.fs, path, None), paths)

    @contextmanager
    def _drafted(self, fence: Fence, contents: dict[str, bytes]) -> Iterator[dict[str, str]]:
        drafts = {key: f"{fence.drafts}/{uuid4().hex}.draft" for key in contents}
        try:
            self.fs.pipe({drafts[key]: content for key, content in contents.items()})
            fence.check()
            yield drafts
        finally:
            self._discard(drafts.values())
