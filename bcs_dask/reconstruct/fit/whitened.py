"""Traces under one set of weights, on which plain least squares is the fit."""

from collections.abc import Callable

import numpy as np

from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.least_squares import inner_products

FIRST_ROOM = 32  # rows, which do for a few members and their rivals


class Whitened:
    """Remembers rows and their inner products, as most pools differ from the last by one or two.

    The signal is in slot 0.
    """

    def __init__(self, signal: np.ndarray, weights: np.ndarray) -> None:
        self.weights, self.roots = weights, np.sqrt(weights)
        self._rows = np.empty((FIRST_ROOM, signal.size), np.float32)
        self._known = np.full((FIRST_ROOM, FIRST_ROOM), np.nan)
        self._slots: dict[Template, int] = {}
        self._free = list(range(FIRST_ROOM - 1, 0, -1))
        shapes.whiten(signal, weights, self.roots, self._rows[0])

    def of(self, trace: np.ndarray) -> np.ndarray:
        return shapes.whiten(trace, self.weights, self.roots, np.empty_like(self._rows[0]))

    def products(self, pool: list[Template], drawn: Callable[[Template], np.ndarray]) -> np.ndarray:
        """Of the signal and each template with each other."""
        for template in pool:
            if template not in self._slots:
                slot = self._slots[template] = self._free_slot()
                shapes.whiten(drawn(template), self.weights, self.roots, self._rows[slot])
        slots = np.array([0, *map(self._slots.__getitem__, pool)])
        return inner_products(self._rows, self._known, slots)

    def keep_only(self, templates: list[Template]) -> None:
        for template in [t for t in self._slots if t not in templates]:
            self._free.append(self._slots.pop(template))

    def _free_slot(self) -> int:
        if not self._free:
            room = len(self._rows)
            rows, self._rows = self._rows, np.empty((2 * room, self._rows.shape[1]), np.float32)
            self._rows[:room], self._known = rows, np.pad(self._known, (0, room))
            self._free = list(range(2 * room - 1, room - 1, -1))
        slot = self._free.pop()
        self._known[slot] = self._known[:, slot] = np.nan
        return slot
