"""What speaks against a sequence before the signal is seen.

A strain is mostly its nearest reference. Where it is not, it mostly has what some other relative
has, often for a whole variable loop. So a change that relatives share is cheap, and any other dear.
"""

from functools import cached_property, lru_cache

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.kernels import copying
from bcs_dask.reference.letters import UNKNOWN

EXPECTED_EDITS = 2.0  # How many bases of a read differ between a usual strain and its reference.
BORROWED = 0.05  # The share of such a strain that is copied from other relatives.
MISCOPIED = 4e-5  # For such a strain, the chance of one new base at a place of usual variability.
ANY_BASE = 1 / 4  # The chance of a base of which nothing is known.
REMEMBERED = 48  # Tables of relatives, at 400 kB each: enough for the members of a crowd.


class Prior:
    """The chances of the sequences near one reference, for a strain with so many edits.

    Parameters
    ----------
    dictionary, column
        The reference.
    original
        Its base at each of the strain's peaks.
    edits
        How far the strain is from it. The more edits it has, the likelier is another.
    """

    def __init__(
        self, dictionary: Dictionary, column: int, original: np.ndarray, edits: int
    ) -> None:
        donors, weights, variability = _relatives(dictionary, column, original.tobytes())
        pace = 1 + edits / EXPECTED_EDITS
        borrowed = 1 - 1 / (1 + BORROWED * pace)
        weights = np.append(1 - borrowed, borrowed * weights).astype(np.float32)
        miscopied = np.where(original < UNKNOWN, MISCOPIED * pace * variability, ANY_BASE)
        self._model = donors, weights, np.minimum(miscopied, ANY_BASE)
        self._original, self._edits = original, edits

    def price(self, bases: np.ndarray) -> float:
        """By how many nats these bases are less likely than the reference's own."""
        original = np.where(bases < UNKNOWN, self._original, bases)
        own, its = (copying.forward(*self._model, row)[1] for row in (bases, original))
        # A faster pace makes each edit cheaper, and is itself less likely by a nat an edit.
        return own - its + self._edits

    def given(self, bases: np.ndarray) -> "Changing":
        """The prices of changes to these bases."""
        return Changing(self._model, bases)


class Changing:
    """What it costs to put other bases into one sequence."""

    def __init__(self, model: copying.Model, bases: np.ndarray) -> None:
        self._model, self._bases = model, bases
        self.donors = model[0]  # (peak, relative)

    def prices(self, starts: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        """The nats that each block (trial, base) adds, in the place of the peaks from its start."""
        if not len(starts):
            return np.zeros(0)
        blocks = np.ascontiguousarray(blocks, np.uint8)
        return copying.block_prices(self._model, self._around, self._bases, starts, blocks)

    @cached_property
    def _around(self) -> copying.Around:
        arguments = *self._model, self._bases
        return copying.forward(*arguments)[0], copying.backward(*arguments)


@lru_cache(maxsize=REMEMBERED)
def _relatives(
    dictionary: Dictionary, column: int, original: bytes
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The reference and its relatives side by side, their weights, and each peak's variability."""
    own = np.frombuffer(original, np.uint8).copy()
    columns = np.append(column, branches_of(dictionary).family(column))
    donors = copying.laid_beside(own, np.asarray(dictionary.bases), columns)
    donors[:, 0] = own
    differs = donors[:, 1:] != own[:, None]
    # Each relative weighs as the inverse of its rank, which suits a crowded genus and a lonely one.
    ranks = differs.sum(axis=0).argsort(kind="stable").argsort()
    weights = 1 / (ranks + np.sqrt(len(ranks)))
    weights = (weights / weights.sum()).astype(np.float32)
    varying = np.sqrt(differs.astype(np.float32) @ weights + ANY_BASE / len(columns))
    return donors, weights, varying / varying.mean()
