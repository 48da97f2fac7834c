"""How hot loops are compiled, and where their machine code is kept."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys

# Reordering sums is what allows vector instructions; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_stored: list[Any] = []  # the kernels that have a place for their machine code


class _BareEntry(CompileResultCacheImpl):
    """Leaves out the modules of the NumPy functions that a loop calls, whose code it holds."""

    def reduce(self, cres: Any) -> Any:
        *entry, environments = super().reduce(cres)
        return *entry, () if isinstance(environments, tuple) else environments


class _QuickCache(FunctionCache):
    """Loads machine code without setting up the compiler or SciPy, which takes half a second."""

    _impl_class = _BareEntry

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # These are numba's inner parts, which a later release may change.
            return super().load_overload(sig, target_context)

    def signatures(self, target_context: Any) -> list[Any]:
        """Those that are stored for this processor."""
        codegen, keys = target_context.codegen(), self._cache_file._load_index()
        return [key[0] for key in keys if key == self._index_key(key[0], codegen)]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop over plain arrays, once for each kind of processor.

    Numba files the machine code under the processor's name and features: beside the source or, if
    that is read-only, in the user's cache folder. With neither writable it compiles in memory.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):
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
