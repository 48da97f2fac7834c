"""What every solver returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Solution:
    """A sparse combination of columns, and how far the search for it got."""

    weights: np.ndarray  # (column,) float64
    # The duality gap over the objective, before debiasing: the objective is at most this share
    # above its minimum. NaN from a solver that minimises no such objective.
    gap: float
    iterations: int
    converged: bool
