"""How hot loops are compiled, and where their machine code is kept."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys


class _BareEntry(CompileResultCacheImpl):
    """Leaves out the modules of the NumPy functions that a loop calls, whose code it holds."""

    def reduce(self, cres: Any) -> Any:
        *entry, environments = super().reduce(cres)
        return *entry, [] if isinstance(environments, list | tuple) else environments


class _QuickCache(FunctionCache):
    """Loads machine code without setting up the compiler or SciPy, which takes half a second."""

    _impl_class = _BareEntry

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # These are numba's inner parts, which a later release may change.
            return super().load_overload(sig, target_context)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop over plain arrays, once for each kind of processor.

    Numba files the machine code under the processor's name and features: beside the source or, if
    that is read-only, in the user's cache folder. With neither writable it compiles in memory.
    """
    # Reordering sums is what allows vector instructions; infinities and NaN keep their meaning.
    options: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"reassoc", "contract", "arcp", "nsz"},
        "error_model": "numpy",
    }
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):
        dispatcher._cache = _QuickCache(function)
    return dispatcher
