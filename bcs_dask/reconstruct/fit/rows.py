"""Remembers whitened templates and their inner products, as most fits differ by only one or two."""

from collections.abc import Callable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.least_squares import inner_products


class Rows:
    """The signal is in slot 0. A template's slot is free again once no mixture has the template."""

    def __init__(self, signal: np.ndarray, weights: np.ndarray, roots: np.ndarray) -> None:
        self._whitening = weights, roots
        self._rows, self._known = np.empty((1, signal.size), np.float32), np.full((1, 1), np.nan)
        self._slots: WeakKeyDictionary[Template, int] = WeakKeyDictionary()
        shapes.whiten(signal, weights, roots, self._rows[0])

    def products(
        self, templates: Sequence[Template], drawn: Callable[[Template], np.ndarray]
    ) -> np.ndarray:
        """Of the signal and these templates with each other. ``drawn`` gives a template's trace."""
        new = [template for template in dict.fromkeys(templates) if template not in self._slots]
        for template, slot in zip(new, self._free_slots(len(new)), strict=False):
            self._slots[template] = slot
            self._known[slot] = self._known[:, slot] = np.nan
            shapes.whiten(drawn(template), *self._whitening, self._rows[slot])
        slots = np.array([0, *map(self._slots.__getitem__, templates)])
        return inner_products(self._rows, self._known, slots)

    def _free_slots(self, count: int) -> list[int]:
        room, taken = len(self._rows), set(self._slots.values())
        if room <= len(taken) + count:
            rows, known, room = self._rows, self._known, 4 * (len(taken) + count)
            self._rows = np.empty((room, rows.shape[1]), np.float32)
            self._known = np.empty((room, room))
            self._rows[: len(rows)], self._known[: len(rows), : len(rows)] = rows, known
        return [slot for slot in range(1, room) if slot not in taken]
