"""The paper's preprocessing: from a trace to its PSSM, for any offset."""

import numpy as np

from bcs_dask.filters import running_mean
from bcs_dask.peaks.model import SCANS_PER_BASE

FIRST_BIN, END_BIN = 125, 700  # the paper's stretch, counted from the primer's 5' end
LAST_OFFSET = 120 * SCANS_PER_BASE  # a file starts between the primer and base 120
_ENVELOPE_SCANS = 50 * SCANS_PER_BASE + 1


class MeasuredPssm:
    """A trace's bins. An offset is the scan of the predicted trace at which the file starts."""

    def __init__(self, channels: np.ndarray) -> None:
        signal = np.clip(channels, 0, None).astype(float)
        envelope = running_mean(signal.sum(axis=0), _ENVELOPE_SCANS)
        silent = envelope <= 1e-9 * envelope.max(initial=0)
        signal /= np.where(silent, np.inf, envelope)
        # A running mean holds the bins of every offset: entry p is the bin that starts at scan p.
        means = running_mean(signal, SCANS_PER_BASE)[:, SCANS_PER_BASE // 2 :]
        self._roots = np.sqrt(means.clip(0).T, order="C")
        # Offsets can be compared only on bins that the file has under all of them.
        self.bins = range(FIRST_BIN, min(END_BIN, signal.shape[1] // SCANS_PER_BASE))

    def at(self, offset: int) -> np.ndarray:
        """The PSSM (bin, base) over ``self.bins``."""
        start = self.bins.start * SCANS_PER_BASE - offset
        return self._roots[start::SCANS_PER_BASE][: len(self.bins)]

    def comparable(self, pssms: np.ndarray) -> np.ndarray:
        """Predicted PSSMs (column, position, base) as the solver's columns, without a copy."""
        return pssms[:, self.bins.start : self.bins.stop].reshape(len(pssms), -1)
