"""Lays a file's raw channels on the time axis of its analysed ones.

Raw channels have a baseline, a spacing that changes along the read, and dyes that run at different
speeds and shine with different strength. The analysed channels have all that corrected, so they
serve as the map, even where a facility has erased their small peaks.
"""

import numpy as np

from bcs_dask.compiled import kernel
from bcs_dask.filters import blurred, running_max, running_mean, splined

BASELINE_SCANS = 500  # Within some 40 bases every channel touches its baseline.
SMOOTHING = 1.2  # Scans. That takes most of the detector's noise, and hardly widens a peak.
COARSE_SCANS = 8  # Scans to a point of the first, rough match: under a base.
STRETCH_PRICE = 0.35  # Of a perfect match, for each point that the rough match gains or loses.
CHANCE_LIKENESS = 0.3  # What a warp finds between unrelated signals. A path must beat it to go on.
WINDOW_SCANS = 120  # Ten bases: enough for each dye to have a peak by which its lag is measured.
# For each round of the fine match: the largest lag tried, in scans, and the windows it averages.
ROUNDS = ((14, 2.0), (4, 1.5))
GAIN_SCANS = 3000  # A dye's strength changes as slowly as this; base composition changes faster.
LEAST_LIKENESS = 0.6  # The correlation under which the two kinds of channel were not matched.
FEWEST_SCANS = 1500  # About 120 bases. A shorter match could be chance.
# In scans: how early G and how late T run, how much more at the start, and how fast that fades.
LATE_LAG, EARLY_LAG, LAG_SCANS = 5.0, 12.0, 750


def laid_on(raw: np.ndarray, analysed: np.ndarray) -> np.ndarray | None:
    """The raw channels, each moved and scaled to lie where the analysed one does.

    Parameters
    ----------
    raw, analysed
        The channels (base, scan) of one file, both in the order A, C, G, T.

    Returns
    -------
    An array in the shape of ``analysed``, or None if the two do not show the same peaks.
    """
    if min(raw.shape[1], analysed.shape[1]) < FEWEST_SCANS:
        return None
    lifted = above_baseline(blurred(raw, SMOOTHING))
    source, target = _contrast(lifted), _contrast(above_baseline(analysed))
    rough, matched = _rough_match(source, target)
    if matched.stop - matched.start < FEWEST_SCANS:
        return None
    scans = np.tile(rough, (4, 1))
    for reach, windows in ROUNDS:
        lags = _lags(_taken_at(source, scans), target, reach, windows)
        scans += lags * np.gradient(rough)
    moved, wanted = _taken_at(source, scans)[:, matched], target[:, matched]
    if (moved * wanted).sum() < LEAST_LIKENESS * np.linalg.norm(moved) * np.linalg.norm(wanted):
        return None
    inside = (scans >= 0) & (scans <= raw.shape[1] - 1)
    scans = scans.clip(0, raw.shape[1] - 1)
    laid = inside * np.array([splined(*pair) for pair in zip(lifted, scans, strict=True)])
    return _with_gains_of(laid, analysed, matched).astype(np.float32)


def above_baseline(channels: np.ndarray) -> np.ndarray:
    """The channels less the floor that each touches between its peaks."""
    smooth = running_mean(channels.astype(np.float32), 3)
    return channels - running_mean(-running_max(-smooth, BASELINE_SCANS), BASELINE_SCANS)


def _contrast(lifted: np.ndarray) -> np.ndarray:
    """Each channel's ups and downs at one size, so that neither fading nor a dye blob counts."""
    rooted = np.sqrt(lifted.clip(0))
    rooted -= running_mean(rooted, WINDOW_SCANS)
    return rooted / np.sqrt(running_mean(rooted**2, BASELINE_SCANS).clip(0) + np.float32(1e-3))


def _rough_match(source: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, slice]:
    """The source's scan for each scan of the target, and the target's scans that were matched."""

    def points(channels: np.ndarray) -> np.ndarray:
        coarse = running_mean(channels, 3 * COARSE_SCANS // 2)[:, ::COARSE_SCANS]
        return np.ascontiguousarray(coarse / np.sqrt((coarse**2).sum(axis=0) + 1), np.float32)

    here, there = COARSE_SCANS * _best_path(points(target), points(source))
    if len(here) < 2:
        return np.zeros(0), slice(0, 0)
    # Beyond the matched part the two go on at the pace that they had overall.
    pace, scans = np.ptp(there) / np.ptp(here), np.arange(target.shape[1])
    ahead = np.interp(scans, here, there - pace * here)
    for _ in range(2):
        ahead = running_mean(ahead, 2 * WINDOW_SCANS + 1, level_ends=True)
    return ahead + pace * scans, slice(int(here[0]), int(here[-1]))


@kernel
def _best_path(target: np.ndarray, source: np.ndarray) -> np.ndarray:
    """(2, point): the pairs of points along the best local alignment of two rows of vectors."""
    rows, columns = target.shape[1], source.shape[1]
    advances = np.zeros((rows, columns), np.int8)  # of the source, plus one; 0 starts a path
    before, now = np.zeros(columns + 2, np.float32), np.zeros(columns + 2, np.float32)
    price, best, end = np.float32(STRETCH_PRICE), np.float32(0), (0, 0)
    for row in range(rows):
        a, c, g, t = target[0, row], target[1, row], target[2, row], target[3, row]
        for column in range(columns):
            alike = a * source[0, column] + c * source[1, column]
            alike += g * source[2, column] + t * source[3, column]
            stay, step, skip = (
                before[column + 2] - price,
                before[column + 1],
                before[column] - price,
            )
            start = max(max(stay, skip), step)
            advance = 2 if start == step else 1 if start == stay else 3
            advances[row, column] = advance if start > 0 else 0
            now[column + 2] = max(start, np.float32(0)) + alike - np.float32(CHANCE_LIKENESS)
        if row % COARSE_SCANS == 0 and now.max() > best:
            best, end = now.max(), (row, int(now.argmax()) - 2)
        before, now = now, before
    path, (row, column), count = np.empty((2, rows), np.int64), end, 0
    while advances[row, column]:
        count += 1
        path[0, rows - count], path[1, rows - count] = row, column
        row, column = row - 1, column - advances[row, column] + 1
    return path[:, rows - count :]


def _taken_at(channels: np.ndarray, scans: np.ndarray) -> np.ndarray:
    every = np.arange(channels.shape[1])
    rows = [np.interp(own, every, row, 0, 0) for own, row in zip(scans, channels, strict=True)]
    return np.array(rows, np.float32)


def _lags(moved: np.ndarray, target: np.ndarray, reach: int, windows: float) -> np.ndarray:
    """(base, scan): by how many scans each moved channel is later than the target's."""
    count = target.shape[1] // WINDOW_SCANS
    length, padded = count * WINDOW_SCANS, np.pad(moved, ((0, 0), (reach, reach)))
    pieces = target[:, :length].reshape(4, count, -1)
    alike = np.array(
        [
            np.einsum("bws,bws->bw", padded[:, lag : lag + length].reshape(4, count, -1), pieces)
            for lag in range(2 * reach + 1)
        ]
    )
    alike = blurred(alike, windows)
    best = alike[1:-1].argmax(axis=0)[None] + 1
    early, top, late = (np.take_along_axis(alike, best + k, axis=0)[0] for k in (-1, 0, 1))
    # The top of the parabola through the best lag and its neighbours.
    between = (0.5 * (late - early) / np.maximum(2 * top - early - late, 1e-6)).clip(-1, 1)
    trust = top.clip(0) ** 2 + 1
    lags = blurred(trust * (best[0] - reach + between), 1) / blurred(trust, 1)
    middles, scans = WINDOW_SCANS * (np.arange(count) + 0.5), np.arange(target.shape[1])
    return np.array([np.interp(scans, middles, own) for own in lags])


def _with_gains_of(laid: np.ndarray, analysed: np.ndarray, matched: slice) -> np.ndarray:
    """Each dye gets the share of the signal that it has in the analysed channels."""

    def shares(channels: np.ndarray) -> np.ndarray:
        areas = running_mean(channels[:, matched], WINDOW_SCANS)[:, ::WINDOW_SCANS].clip(0) + 1e-6
        slow = running_mean(areas / areas.sum(axis=0), GAIN_SCANS // WINDOW_SCANS)
        return running_mean(slow, GAIN_SCANS // WINDOW_SCANS)

    gains = shares(above_baseline(analysed)) / shares(laid)
    places = matched.start + WINDOW_SCANS * np.arange(gains.shape[1])
    return laid * np.array([np.interp(np.arange(laid.shape[1]), places, own) for own in gains])


def without_a_map(raw: np.ndarray) -> np.ndarray:
    """Raw channels with the corrections that BigDye v3 usually needs, for want of analysed ones.

    G runs early and T late, by amounts that fall along the read. Those were measured on the
    traces that the peak model is learnt from, whose sources agree to a twentieth of a base.
    """
    lifted, scans = above_baseline(blurred(raw, SMOOTHING)), np.arange(raw.shape[1])
    level = running_mean(lifted.sum(axis=0), WINDOW_SCANS)
    since_start = scans - np.argmax(level > np.quantile(level, 3 / 4) / 2)
    lag = LATE_LAG + EARLY_LAG * np.exp(-since_start.clip(0) / LAG_SCANS)
    moved = [
        splined(channel, (scans + sign * lag).clip(0, scans[-1]))
        for channel, sign in zip(lifted, (0, 0, -1, 1), strict=True)
    ]
    # A gene has about as much of each base, so over a long stretch all dyes should be as bright.
    brightness = running_mean(running_mean(np.clip(moved, 0, None), GAIN_SCANS), GAIN_SCANS) + 1e-6
    return (moved * brightness.mean(axis=0) / brightness).astype(np.float32)
