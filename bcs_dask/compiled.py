"""How hot loops are compiled, and where their machine code is kept."""

from collections.abc import Callable
from typing import Any

import numba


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
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
