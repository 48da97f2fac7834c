"""The axis on which a read is fitted: bases from the primer's 5' end, with a margin at each end.

A grid is as long as its read needs. Kernels take that size from the arrays that they are given.
"""

import numpy as np

STEPS = 4  # Samples a base: enough for the narrowest peaks.
TICKS = 2 * STEPS  # Places a base at which a single peak is tried.
MARGIN = 44  # Bases before the primer and after the last peak, which a shifted template may reach.
PIECE = 24 * STEPS  # Steps that share one baseline: long enough that it cannot stand in for a peak.
NO_SHIFT = MARGIN * STEPS  # The shift at which a peak reads a score table at its own position.


def axis_to(last_base: float) -> np.ndarray:
    """The place of each step, in bases, on a grid of whole pieces that reaches past ``last_base``.

    >>> axis_to(100)[[0, 1, -1]].tolist()
    [-44.0, -43.75, 147.75]
    """
    pieces = int(np.ceil((max(last_base, 0) + 2 * MARGIN) * STEPS / PIECE))
    return np.arange(pieces * PIECE) / STEPS - MARGIN


def ticks_of(positions: np.ndarray) -> np.ndarray:
    """The tick that is nearest to each of these places, which are in bases."""
    return np.rint((positions + MARGIN) * TICKS).astype(int)
