"""Solves one read by the refined method, and judges how well that went."""

from dataclasses import dataclass

import numpy as np

from bcs_dask.reconstruct.grid import AXIS, STEPS
from bcs_dask.reconstruct.mixture import Mixture
from bcs_dask.reconstruct.offset import CLEAR, Scan, Scanner
from bcs_dask.reconstruct.outcome import Call, ReadFit
from bcs_dask.reconstruct.pursuit import Pursuit
from bcs_dask.reconstruct.schedule import pursue
from bcs_dask.reconstruct.signal import LEAST_BASES, condition
from bcs_dask.reconstruct.strains import Strain, find_strains
from bcs_dask.reference.dictionary import Dictionary

# Shares of the signal that a fit explains. Warping lets the wrong references reach the first.
NO_FIT_BELOW = 0.45
PARTIAL_BELOW = 0.8
CROWD = 14  # strains: with more, a read holds too little about each to be sure of them all
PEAKY = 0.7  # skewness of a residual that is made of missing peaks, not of noise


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

    def trouble(self) -> str | None:
        """Why the fit is incomplete: "too complex", "partial" or "poor signal"."""
        if len(self.strains) >= CROWD:
            return "too complex"
        if self.mixture.explained() >= PARTIAL_BELOW:
            return None
        if len(self.strains) >= CROWD / 2:
            return "too complex"
        residual = self.mixture.residual[:, self.mixture.inside]
        peaky = np.mean(residual**3) > PEAKY * np.mean(residual**2) ** 1.5
        return "partial" if peaky else "poor signal"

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
            explained=mixture.explained(),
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
    if (
        signal is None
        or np.ptp(signal.base_of_scan[[signal.usable[0], signal.usable[1] - 1]]) < LEAST_BASES
    ):
        raise Unsolved("poor signal")
    return Scanner(signal)


def solve_read(
    name: str, channels: np.ndarray, reference: Dictionary, panel: Dictionary | None = None
) -> SolvedRead:
    """Raises ``Unsolved`` if there is no signal, or if no reference fits it."""
    scanner = scanner_of(channels)
    scan = scanner.find(reference if panel is None else panel)
    if panel is not None and scan.contrast < 2 * CLEAR:
        scan = max(scan, scanner.find(reference), key=lambda scan: scan.contrast)
    if scan.contrast < CLEAR:
        raise Unsolved("no fit", scanner)
    pursuit = Pursuit(Mixture(scanner.mixture.signal, scan.offset), reference, panel)
    pursue(pursuit)
    mixture = pursuit.mixture
    if np.ptp(mixture.window) < LEAST_BASES or mixture.explained() < NO_FIT_BELOW:
        raise Unsolved("no fit", scanner)
    return SolvedRead(name, scanner, scan, pursuit, find_strains(pursuit))
