"""The offset scan: where in the gene a signal starts."""

from collections import defaultdict
from dataclasses import dataclass
from functools import reduce

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.filters import running_median
from bcs_dask.reconstruct.fit.layout import FIRST_BASE, Layout
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels.grid import NO_SHIFT, STEPS
from bcs_dask.reconstruct.kernels.warps import POINTS, score_columns, trace_columns
from bcs_dask.reconstruct.search.evidence import REACH, Evidence
from bcs_dask.reconstruct.signal.conditioning import SHARP_BASES, Signal

# Bases from the primer's 5' end to the first usable signal. Trimmed files start late, and files
# with a noisy lead-in seem to start before the primer. Each range is a multiple of the band.
USUAL_STARTS, ANY_START = (-48, 144), (-240, 704)
LAID_AT = FIRST_BASE  # Where the signal lies on the grid while references slide along it.
VOTERS = 16  # the best references, whose starts are the rival offsets
RIVAL = 0.5  # of the best score, to be worth a fit
# Nats by which the best offset must beat the typical one, in reads of these lengths. Other genes
# reach 20 and 55; a whole read of the right gene has 175 or more.
LENGTHS, CLEAR = (100, 450), (28.0, 60.0)


@dataclass(frozen=True)
class Scan:
    """Offsets are in bases from the primer to the file's start."""

    offsets: np.ndarray  # one for each base
    scores: np.ndarray  # nats above those of the offsets around
    rivals: dict[float, float]  # the offsets that stand out, best first, and their scores

    @property
    def contrast(self) -> float:
        return float(self.scores.max())


class Scanner:
    """Slides references along one signal, warping each as it goes."""

    def __init__(self, signal: Signal, dictionary: Dictionary) -> None:
        self.signal = signal
        self.clear = float(np.interp(signal.bases, LENGTHS, CLEAR))
        mixture = Mixture.empty(Layout.of(signal, LAID_AT - signal.lead_in, SHARP_BASES))
        self._table = Evidence.for_newcomer(mixture, dictionary).table
        self._last = mixture.window[1]
        # One signal's scans share many columns. Their scores, by dictionary and range of starts.
        self._scored: dict[tuple, dict[int, np.ndarray]] = defaultdict(dict)

    def scan(self, dictionary: Dictionary, columns: np.ndarray, starts: tuple[int, int]) -> Scan:
        earliest, latest = starts
        band = (latest - earliest) * STEPS
        table = np.pad(self._table, ((0, 0), ((latest - LAID_AT) * STEPS - NO_SHIFT, band)))
        last = min(self._last - LAID_AT + latest, dictionary.bases.shape[1])
        peaks = table, np.asarray(dictionary.bases), np.asarray(dictionary.positions)
        search = (0, int(last)), np.zeros(band, np.int16)
        scored = self._scored[dictionary, starts]
        new = np.array([column for column in columns.tolist() if column not in scored], np.int64)
        fine = score_columns(*peaks, new, np.zeros_like(new), band, *search)
        by_base = reduce(np.maximum, (fine[:, step::STEPS] for step in range(STEPS)))
        scored.update(zip(new.tolist(), by_base, strict=True))
        ends = np.array([scored[column] for column in columns.tolist()]) / POINTS
        # Where the gene ends within the read, the offset decides how many peaks there are to fit.
        ends -= running_median(ends.max(axis=0), 101, level_ends=True)
        offsets = latest - self.signal.lead_in - np.arange(latest - earliest)
        best = np.argsort(-ends.max(axis=1), kind="stable")[:VOTERS]
        rivals: dict[float, float] = {}
        # References differ in the lengths of their variable regions, and so in the start they give.
        for row in best[ends[best].max(axis=1) >= max(RIVAL * ends.max(), self.clear)]:
            lane = int(ends[row].argmax())
            if all(abs(offsets[lane] - rival) > REACH / 2 for rival in rivals):
                near = np.clip([STEPS * (lane - REACH)], 0, band - 2 * REACH * STEPS)
                path = near, 2 * REACH * STEPS, *search
                shifts = trace_columns(*peaks, columns[[row]], *path)[0]
                start = (lane + np.median(shifts) / STEPS - shifts[-1] / STEPS).item()
                rivals[float(offsets[0] - start)] = float(ends[row, lane])
        return Scan(offsets[::-1], ends.max(axis=0)[::-1], rivals)
