"""Solves one read by the refined method, and judges how well that went."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.outcome import Call, ReadFit
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.fit.mixture import LAST_BASE, Mixture
from bcs_dask.reconstruct.identify.strains import Strain, find_strains
from bcs_dask.reconstruct.kernels.grid import AXIS, STEPS
from bcs_dask.reconstruct.search.offset import Scan, Scanner
from bcs_dask.reconstruct.search.pursuit import Pursuit
from bcs_dask.reconstruct.search.schedule import pursue
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES, condition, independence

# Shares of the signal that a fit explains. Warping lets the wrong references reach the first.
NO_FIT_BELOW = 0.45
NOISY_BELOW = 0.8
COMPLETE = 0.93  # what good reads reach
# Strains. Past the first number a read holds too little about each; from the second, a sequence
# that the fit leaves is likelier to be further members than anything else.
CROWD, SEVERAL = 14, 8
# The residual's ``independence``, which is 0.6 to 1 after a complete fit.
MOSTLY_SEQUENCE, SOME_SEQUENCE = 0.35, 0.55

Trouble = Literal["too complex", "partial", "poor signal"]


class Unsolved(Exception):
    """A read that gives no members."""

    def __init__(self, call: Call, scanner: Scanner | None = None) -> None:
        self.call, self.scanner = call, scanner


@dataclass
class SolvedRead:
    """One read with its fit and the strains in it."""

    name: str
    scanner: Scanner
    scan: Scan
    pursuit: Pursuit
    strains: list[Strain]

    @property
    def mixture(self) -> Mixture:
        return self.pursuit.mixture

    def trouble(self) -> Trouble | None:
        """Why the fit is incomplete, if it is."""
        mixture, count = self.mixture, len(self.strains)
        together, apart = independence(mixture.residual[:, mixture.inside])
        noisiness = np.median(together) / np.median(apart)
        explained = adequacy.explained(mixture)
        if count >= CROWD or (count >= SEVERAL and noisiness < SOME_SEQUENCE):
            return "too complex"
        if noisiness < MOSTLY_SEQUENCE and explained < COMPLETE:
            return "partial"
        return "poor signal" if explained < NOISY_BELOW else None

    def lost_bases(self) -> float:
        """How much of what looked like a sequence was left out, as nothing fitted it."""
        first, last = self.mixture.window
        start = self.scan.offset + self.scanner.lead_in
        end = min(start + self.scanner.mixture.signal.bases, LAST_BASE)
        return max(first - start, end - last)

    def fit(self, parts: list[tuple[Strain, float] | None]) -> ReadFit:
        """The traces for the report. ``parts`` is the part of a strain that each member is."""
        mixture, inside = self.mixture, self.mixture.inside
        shares = np.zeros((len(parts), 4, int(inside.sum())), np.float32)
        for share, part in zip(shares, parts, strict=True):
            for member in part[0].members if part else ():
                size = mixture.fractions[member] * (part[1] if part else 0)
                share += size * mixture.drawn(mixture.templates[member])[:, inside]
        by_base = self.scan.scores.reshape(-1, STEPS).max(axis=1)
        return ReadFit(
            name=self.name,
            primer=self.pursuit.sources[0].primer.name,
            explained=adequacy.explained(mixture),
            first_base=float(AXIS[inside][0]),
            steps_per_base=STEPS,
            measured=mixture.corrected[:, inside],
            fitted=(mixture.corrected - mixture.residual)[:, inside],
            shares=shares,
            offset=self.scan.offset,
            scan_offsets=self.scan.offsets[STEPS // 2 :: STEPS],
            scan_misfit=by_base.max() - by_base,
        )


def scanner_of(channels: np.ndarray) -> Scanner:
    """Raises ``Unsolved`` if the channels hold no stretch of signal."""
    signal = condition(channels)
    if signal is None or signal.bases < LEAST_BASES:
        raise Unsolved("no fit" if signal and signal.noisy else "poor signal")
    return Scanner(signal)


def solve_read(
    name: str, channels: np.ndarray, reference: Dictionary, panel: Dictionary | None = None
) -> SolvedRead:
    """Raises ``Unsolved`` if there is no signal, or if no reference fits it."""
    scanner = scanner_of(channels)
    scan = scanner.find(reference if panel is None else panel)
    if panel is not None and scan.contrast < 2 * scanner.clear:
        scan = max(scan, scanner.find(reference), key=lambda scan: scan.contrast)
    if scan.contrast < scanner.clear:
        raise Unsolved("no fit", scanner)
    pursuit = Pursuit(Mixture(scanner.mixture.signal, scan.offset), reference, panel)
    pursue(pursuit)
    mixture = pursuit.mixture
    if np.ptp(mixture.window) < LEAST_BASES or adequacy.explained(mixture) < NO_FIT_BELOW:
        raise Unsolved("no fit", scanner)
    return SolvedRead(name, scanner, scan, pursuit, find_strains(pursuit))
