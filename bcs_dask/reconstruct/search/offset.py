"""The offset scan: where in the gene a file starts, and so which primer read it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels.grid import NO_SHIFT, STEPS
from bcs_dask.reconstruct.kernels.warps import POINTS, score_columns, trace_columns
from bcs_dask.reconstruct.search.branches import branches_of
from bcs_dask.reconstruct.search.evidence import SCANNED, Evidence
from bcs_dask.reconstruct.signal.conditioning import Signal

# Bases from the primer's 5' end to the first usable signal. Trimmed files start late, and files
# with a noisy lead-in seem to start before the primer.
EARLIEST, LATEST = -48, 256
USUAL_START = 30
SOONEST_START = 8  # sooner than this, a start would lie well inside the primer
SCOUTS = 64  # references tried at every offset
VOTERS = 5  # the best of them, which settle on one
RIVAL = 0.75  # of the best score, to be taken as fitting too
# Nats by which the best offset must beat the typical one, in reads of these lengths. Other genes
# reach 20 and 55; a whole read of the right gene has 175 or more.
LENGTHS, CLEAR = (100, 450), (28.0, 60.0)


@dataclass(frozen=True)
class Scan:
    """The best offset, in bases from the primer to the file's start, and the score at each."""

    offset: float
    offsets: np.ndarray
    scores: np.ndarray

    @property
    def contrast(self) -> float:
        """How far the best offset stands above the typical one.

        A slope is taken out first: where the gene ends within the read, the offset decides how
        many peaks there are to fit, even to noise.
        """
        early, late = map(np.median, np.array_split(self.scores, 2))
        level = self.scores - (late - early) * np.linspace(0, 2, len(self.scores))
        return float(level.max() - np.median(level))


class Scanner:
    """Slides references along one signal, warping each as it goes."""

    def __init__(self, signal: Signal) -> None:
        self.lead_in = float(signal.base_of_scan[signal.usable[0]])
        self.mixture = Mixture(signal, USUAL_START - self.lead_in)
        # The blobs and swells of a failed reaction fit some offset twice as well as plain noise.
        self.clear = (1 + signal.noisy) * float(np.interp(signal.bases, LENGTHS, CLEAR))

    def find(self, dictionary: Dictionary) -> Scan:
        """Scan with a few references, and with all clades if those show nothing clear."""
        leaders = branches_of(dictionary).clades[:SCANNED]
        scan = self._scan(dictionary, leaders[:SCOUTS])
        if scan.contrast < 2 * self.clear and len(leaders) > SCOUTS:
            return self._scan(dictionary, leaders)
        return scan

    def primer(self, probes: Mapping[str, Dictionary]) -> str | None:
        """The primer that fits. Of two nearby ones, that from which the read starts as usual."""
        scans = {name: self.find(probe) for name, probe in probes.items()}
        best = max((scan.contrast for scan in scans.values()), default=0)
        starts = {
            name: scan.offset + self.lead_in
            for name, scan in scans.items()
            if scan.contrast >= max(self.clear, RIVAL * best)
        }
        return min(starts, key=lambda n: (starts[n] < SOONEST_START, starts[n]), default=None)

    def _scan(self, dictionary: Dictionary, columns: np.ndarray) -> Scan:
        evidence = Evidence.for_newcomer(self.mixture, dictionary)
        band = (LATEST - EARLIEST) * STEPS
        table = np.pad(evidence.table, ((0, 0), ((LATEST - USUAL_START) * STEPS - NO_SHIFT, band)))
        last = min(self.mixture.window[1] - USUAL_START + LATEST, dictionary.bases.shape[1])
        peaks = table, np.asarray(dictionary.bases), np.asarray(dictionary.positions)
        search = np.zeros(len(columns), np.int64), band, (0, int(last)), np.zeros(band, np.int16)
        ends = score_columns(*peaks, columns, *search)
        scores = ends.max(axis=1) - np.median(ends.max(axis=0))
        # Scouts differ from the sample in the lengths of their variable regions; ask several.
        best = np.argsort(-scores, kind="stable")[:VOTERS]
        shifts = trace_columns(*peaks, columns[best[scores[best] >= RIVAL * scores.max()]], *search)
        offsets = LATEST - self.lead_in - np.arange(band) / STEPS
        votes = np.sort(np.median(offsets[shifts], axis=1))
        return Scan(float(votes[len(votes) // 2]), offsets[::-1], ends.max(axis=0)[::-1] / POINTS)
