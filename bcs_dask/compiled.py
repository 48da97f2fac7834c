"""How hot loops are compiled, and where their machine code is kept."""

import hashlib
import logging
import os
import pickle
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

logger = logging.getLogger(__name__)

# Reordering sums is what allows vector instructions; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_stored: list[Any] = []  # the kernels that have a place for their machine code
_has_told = False  # that machine code cannot be saved

_IMPORT = re.compile(r"^ *(?:from|import) ([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}"  # Several may share one folder.
_CODE_FILE = re.compile(r".*\.nb[ci](\.tmp\.\w+)?")  # ours or numba's own, or a draft of one
_CHECKSUM_BYTES = 4


def sources_of(module: str, file: Path) -> set[Path]:
    """A module's file, and those of its package that it imports, directly or through others."""
    package, depth = module.partition(".")[0], module.count(".") + (file.stem == "__init__")
    found, waiting = set(), [file]
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            waiting += _imported_by(source, package, file.parents[depth])
    return found


@cache
def _imported_by(source: Path, package: str, root: Path) -> list[Path]:
    places = [
        root.joinpath(*module.split("."), name)
        for module, names in _IMPORT.findall(_text_of(source))
        if module.partition(".")[0] == package
        for name in ("", *re.findall(r"\b[a-z_]\w*", names))  # A name may be a module too.
    ]
    files = (file for place in places for file in (f"{place}.py", f"{place}/__init__.py"))
    return [Path(file) for file in files if os.path.isfile(file)]


@cache
def _text_of(source: Path) -> str:
    return source.read_text(encoding="utf-8")


@cache
def _stamp(module: str, file: Path) -> str:
    """Machine code holds the functions and constants of other files, which numba overlooks."""
    texts = sorted(map(_text_of, sources_of(module, file) | {Path(__file__)}))
    return _digest("".join([numba.__version__, *texts]))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


class _CodeFiles:
    """One kernel's machine code, in a file for each signature and processor.

    Numba's own way has an index, which names the wrong code if a write fails or two coincide. Here
    each file stands alone, and one that is damaged counts as absent.
    """

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        self._folder, self._source = Path(folder), Path(function.__code__.co_filename)
        self._stamp = _stamp(function.__module__, self._source)
        self._prefix = f"{self._source.stem}.{function.__name__}.{_PYTHON}.{self._stamp}."

    def load(self, key: Any) -> Any:
        for stored_key, code in self._read(self._path(key)):
            if stored_key == key:
                return pickle.loads(code)
        return None

    def stored_keys(self) -> list[Any]:
        names = [name for name in os.listdir(self._folder) if name.startswith(self._prefix)]
        return [key for name in names for key, _ in self._read(self._folder / name)]

    def save(self, key: Any, code: Any) -> None:
        for name in filter(self._is_outdated, os.listdir(self._folder)):
            with suppress(OSError):
                (self._folder / name).unlink()
        path, content = self._path(key), dumps((key, dumps(code)))
        draft = self._folder / f"{self._prefix}nbc.tmp.{uuid4().hex[:8]}"
        try:
            draft.write_bytes(_checksum(content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._prefix}{_digest(repr(key))}.nbc"

    def _read(self, path: Path) -> Iterator[tuple[Any, bytes]]:
        """The file's key and code, if it is whole."""
        with suppress(OSError):
            stored = path.read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if content and checksum == _checksum(content):
                yield pickle.loads(content)

    def _is_outdated(self, name: str) -> bool:
        """Whether it is the code of this module as it once was, or of one that is gone."""
        if not _CODE_FILE.fullmatch(name):
            return False
        module, *parts = name.split(".")
        if module == self._source.stem:
            return _PYTHON in parts and self._stamp not in parts
        return not self._source.with_stem(module).exists()


class _BareEntry(CompileResultCacheImpl):
    """Leaves out the modules of the NumPy functions that a loop calls, whose code it holds."""

    def reduce(self, cres: Any) -> Any:
        *entry, environments = super().reduce(cres)
        return *entry, () if isinstance(environments, tuple) else environments


class _QuickCache(FunctionCache):
    """Loads machine code without setting up the compiler or SciPy, which takes half a second."""

    _impl_class = _BareEntry

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CodeFiles(self.cache_path, function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # These are numba's inner parts, which a later release may change.
            with suppress(Exception):
                return super().load_overload(sig, target_context)
        return None  # It is compiled afresh.

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _tell_unsaved(error.strerror, self.cache_path)

    def signatures(self, target_context: Any) -> list[Any]:
        """Those that are stored for this processor."""
        codegen, keys = target_context.codegen(), self._cache_file.stored_keys()
        return [key[0] for key in keys if key == self._index_key(key[0], codegen)]


def _tell_unsaved(reason: str | None, folder: str) -> None:
    """Once, and not for each kernel."""
    global _has_told
    if not _has_told:
        _has_told = True
        logger.warning(
            f"Compiled code cannot be kept in {folder} ({reason}), so the next run will be slow "
            "to start too. Make room there, or set NUMBA_CACHE_DIR to another folder."
        )


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop over plain arrays, once for each kind of processor.

    The machine code is kept beside the source or, if that is read-only, in the user's cache folder.
    With neither writable it stays in memory. It serves until its module changes, or one that the
    module imports.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _QuickCache(function)
        _stored.append(dispatcher)
    return dispatcher


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of kernels, which is quicker to compile as Python cannot call it."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def load_kernels() -> None:
    """Load the machine code that earlier runs stored, ahead of its first use."""
    for dispatcher in list(_stored):
        with suppress(Exception):  # It is loaded or compiled when it is called, then.
            for signature in dispatcher._cache.signatures(dispatcher.targetctx):
                dispatcher.compile(signature)
