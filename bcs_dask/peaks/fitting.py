"""Measures the called peaks of a pure trace by fitting a bell to each.

The top of a peak is lifted and pulled aside by its neighbours, most of all in a run of one base.
A fit takes them away, and so measures what the solver later draws.
"""

import numpy as np
from scipy import sparse
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.sparse.linalg import spsolve

from bcs_dask.peaks.kernels import UNKNOWN

_STEPS = 6  # of Gauss-Newton; the last moves a peak by under a hundredth of a base
_REACH = 2  # bases on either side of a peak, beyond which its bell is nil
_KNOT_PEAKS = 60  # Widths and baselines are broken lines, with a corner every so many peaks.
_FIRST_WIDTH, _WIDTHS = 0.3, (0.12, 0.7)  # a bell's standard deviation, in bases
_NOISE = 0.05  # of a peak's height
# How far one step is expected to change a height, a position and a width. This steadies the
# peaks of a blurred run, which the signal alone hardly places.
_DAMPING = (0.5, 0.1, 0.1)


def fitted_peaks(
    signal: np.ndarray, calls: np.ndarray, call_scans: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each called peak's position in scans, its area, and its channel's share of the signal there.

    Parameters
    ----------
    signal
        The channels (base, scan).
    calls, call_scans
        The base of each peak as a code, and the scan at which the base caller put it.
    """
    count, scans = len(calls), signal.shape[1]
    channel, positions = np.minimum(calls, UNKNOWN - 1).astype(int), call_scans.astype(float)
    spacings = median_filter(np.gradient(positions), _KNOT_PEAKS).clip(1)
    level = median_filter(signal[channel, call_scans], _KNOT_PEAKS)
    level = uniform_filter1d(level.astype(float), _KNOT_PEAKS).clip(1e-3 * level.max() + 1e-9)
    target = (signal / np.interp(np.arange(scans), call_scans, level)).ravel()
    knots = np.linspace(0, count - 1, count // _KNOT_PEAKS + 2)
    peak_tents = _tents(np.arange(count), knots)
    scan_tents = _tents(np.arange(scans), np.interp(knots, np.arange(count), call_scans))
    baselines = sparse.block_diag([scan_tents] * 4, "csc")
    reach = int(_REACH * np.median(spacings))
    heights, widths = np.ones(count), np.full(count, _FIRST_WIDTH)
    sizes = [count, count, len(knots), baselines.shape[1]]
    damping = sparse.diags_array(np.repeat(_NOISE / np.array([*_DAMPING, 1.0]), sizes) ** 2)
    for _ in range(_STEPS):
        near = np.rint(positions).astype(int)[:, None] + np.arange(-reach, reach + 1)
        away = (near - positions[:, None]) / (spacings * widths)[:, None]
        bells = np.exp(-0.5 * away**2) * ((near >= 0) & (near < scans))
        cells = channel[:, None] * scans + near.clip(0, scans - 1)
        moved = bells * away * (heights / widths)[:, None]
        own, shifted, widened = (
            _by_peak(values, cells, len(target)) for values in (bells, moved, moved * away)
        )
        design = sparse.hstack([own, shifted, widened @ peak_tents, baselines], "csc")
        normal = design.T @ design + np.median(spacings) * damping
        step = spsolve(normal.tocsc(), design.T @ (target - own @ heights))
        taller, later, wider, _ = np.split(step, np.cumsum(sizes)[:-1])
        heights = (heights + taller).clip(0)
        positions += spacings * later.clip(-_FIRST_WIDTH, _FIRST_WIDTH)
        widths = (widths + peak_tents @ wider).clip(*_WIDTHS)
    at_peaks = signal[:, np.rint(positions).astype(int).clip(0, scans - 1)].clip(0)
    shares = at_peaks[channel, np.arange(count)] / (at_peaks.sum(axis=0) + 1e-9)
    return positions, heights * widths * level, shares


def _tents(places: np.ndarray, knots: np.ndarray) -> sparse.csc_array:
    """(place, knot): overlapping triangles, which add up to any broken line."""
    return sparse.csc_array(
        np.array([np.interp(places, knots, row) for row in np.eye(len(knots))]).T
    )


def _by_peak(values: np.ndarray, cells: np.ndarray, size: int) -> sparse.csc_array:
    """A matrix with a column for each peak, which has its values in its cells."""
    starts = np.arange(0, values.size + 1, values.shape[1])
    return sparse.csc_array((values.ravel(), cells.ravel(), starts), shape=(size, len(values)))
