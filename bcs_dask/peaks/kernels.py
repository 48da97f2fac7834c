"""The compiled loops of the peak model."""

import numpy as np

from bcs_dask.compiled import kernel

UNKNOWN = 4
# Rare contexts can add up to less than any real peak shows. The floors keep positions rising.
LOWEST_HEIGHT = 0.1
LOWEST_SPACING = 0.3
_GAUSSIAN_REACH = 5.0  # in widths; the tail beyond is under 4e-6 of the height


@kernel
def add_up_terms(
    padded_terms: np.ndarray,
    window_ends: np.ndarray,
    bases: np.ndarray,
    positions: np.ndarray,
    heights: np.ndarray,
) -> None:
    """Fill ``positions`` and ``heights`` (sequence, peak). The first peak lies at 0."""
    n_peaks = bases.shape[1]
    if n_peaks == 0:
        return
    margin = np.abs(window_ends).max()
    # rows[margin + j] is the base-5 row of the 6-mer that ends at peak j.
    rows = np.empty(n_peaks + 2 * margin, np.uint16)
    for sequence in range(len(bases)):
        read, height, spacing = bases[sequence], heights[sequence], positions[sequence]
        row = np.uint32(5**6 - 1)
        for at in range(len(rows)):
            peak = at - margin
            code = min(read[peak], UNKNOWN) if 0 <= peak < n_peaks else UNKNOWN
            row = np.uint32(row // np.uint32(5) + np.uint32(code * 5**5))
            rows[at] = row
        height[:] = 0
        spacing[:] = 0
        for window in range(len(window_ends)):
            table, shifted = padded_terms[window], rows[margin + window_ends[window] :]
            for peak in range(n_peaks):
                height[peak] += table[shifted[peak], 0]
                spacing[peak] += table[shifted[peak], 1]
        position = -max(spacing[0], LOWEST_SPACING)
        for peak in range(n_peaks):
            position += max(spacing[peak], LOWEST_SPACING)
            positions[sequence, peak] = position
            height[peak] = max(height[peak], LOWEST_HEIGHT) if read[peak] < UNKNOWN else 0.0


@kernel
def add_binned_peaks(
    bases: np.ndarray,
    positions: np.ndarray,
    heights: np.ndarray,
    shapes: np.ndarray,
    pssm: np.ndarray,
) -> None:
    """Add each peak to the bins around it in ``pssm`` (sequence, bin, base).

    ``shapes`` (phase, bin) holds what a peak adds to those bins, for evenly spaced positions from
    the start of its own bin to the start of the next.
    """
    n_phases, n_touched = shapes.shape[0] - 1, shapes.shape[1]
    for sequence in range(len(bases)):
        for peak in range(bases.shape[1]):
            base = bases[sequence, peak]
            if base >= UNKNOWN:
                continue
            own_bin = int(np.floor(positions[sequence, peak]))
            shape = shapes[int((positions[sequence, peak] - own_bin) * n_phases + 0.5)]
            first = own_bin - n_touched // 2
            for touched in range(max(0, -first), min(n_touched, pssm.shape[1] - first)):
                pssm[sequence, first + touched, base] += heights[sequence, peak] * shape[touched]


@kernel
def add_gaussians(
    bases: np.ndarray,
    positions: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray,
    trace: np.ndarray,
) -> None:
    """Add each peak to its channel of ``trace`` (base, scan)."""
    for peak in range(len(bases)):
        if bases[peak] >= UNKNOWN:
            continue
        centre, width = positions[peak], widths[peak]
        first = max(0, int(np.ceil(centre - _GAUSSIAN_REACH * width)))
        stop = min(trace.shape[1], int(centre + _GAUSSIAN_REACH * width) + 1)
        for scan in range(first, stop):
            distance = (scan - centre) / width
            trace[bases[peak], scan] += heights[peak] * np.exp(-0.5 * distance * distance)
