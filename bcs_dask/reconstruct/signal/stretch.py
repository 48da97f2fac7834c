"""Where in a file a sequence is, and its channels there without baseline and envelope."""

from dataclasses import dataclass

import numpy as np

from bcs_dask.filters import running_max, running_mean, running_median

SPACING = 12  # scans a base. A trace far from this is resampled, so these widths serve for all.
SLOW = 40 * SPACING  # baseline and envelope change over this many scans, and peaks average out
BLOB = 2.5  # times the typical level: what rises higher is no peak of the sequence
TALLEST = 100  # times the envelope, so that the square of a spike is no danger
PLAIN = 0.78  # The tallest channel's share of the signal, from which it is plainly one sequence.
TINY = 1e-9  # Keeps a quotient finite where there is no signal.
ENDED = 0.15  # of the level just before: a fall to this is the end of the product


@dataclass(frozen=True)
class Lifted:
    """Channels above their baseline."""

    channels: np.ndarray  # (base, scan)
    level: np.ndarray  # (scan,) a running median of their sum

    def relative(self, stretch: tuple[int, int] | None = None) -> np.ndarray:
        """The channels as shares of the level, with blobs cut down."""
        scans = slice(*stretch) if stretch else slice(None)
        return np.minimum(self.channels[:, scans] / (self.level[scans] + np.float32(1e-9)), BLOB)

    def levelled(self, stretch: tuple[int, int]) -> np.ndarray:
        """The channels over the slow envelope of a stretch, which is held level beyond it."""
        scans = slice(*stretch)
        # A dye blob is cut down to size before it can lift the envelope of its neighbours.
        capped = np.minimum(self.channels[:, scans].sum(axis=0), BLOB * self.level[scans])
        envelope = running_mean(running_mean(capped, SLOW), SLOW // 2)
        envelope = np.pad(envelope, (stretch[0], len(self.level) - stretch[1]), mode="edge")
        return np.minimum(self.channels / (envelope + 1e-4 * envelope.max() + 1e-20), TALLEST)


def lift(raw: np.ndarray) -> Lifted:
    """The level is a median, which follows the sudden end of a product and ignores blobs."""
    baseline = running_mean(-running_max(-raw, SLOW), SLOW)
    channels = np.maximum(raw - baseline, 0)
    by_base = running_mean(channels.sum(axis=0), 2 * SPACING)[::SPACING]
    median = running_median(by_base, SLOW // SPACING + 1)
    level = np.interp(np.arange(raw.shape[1]), np.arange(len(median)) * SPACING, median)
    return Lifted(channels, np.maximum(level, 0).astype(np.float32))


def independence(deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The square of the channels' sum, and the sum of their squares.

    Their ratio is about one in noise. In a sequence, pure or mixed, one channel rises as another
    falls, and it is 0.1 to 0.3.
    """
    return np.square(deviations.sum(axis=0)), np.square(deviations).sum(axis=0)


def best_stretch(gains: np.ndarray) -> tuple[int, int]:
    """The first index, and the one past the last, of the run with the largest sum."""
    running = np.concatenate([[0], np.cumsum(gains)])
    last = int(np.argmax(running - np.minimum.accumulate(running)))
    return int(np.argmin(running[: last + 1])), last


def rival_stretches(lifted: Lifted) -> list[tuple[int, int]]:
    """The scans that look most like a sequence; then the plainest and loudest, if others."""
    # Over a whole base, since within one the peaks of members in phase rise and fall together.
    peaks = running_mean(lifted.relative(), SPACING)[:, ::3]
    together, apart = independence(peaks - running_mean(peaks, 8 * SPACING // 3))
    together, apart = running_mean(np.array([together, apart]), SLOW // 3)
    ratio = np.minimum((together + 1e-4) / (apart + 1e-4), 1)
    gains = (running_mean(ratio, SLOW // 3).min() + 1) / 2 - ratio
    gains, products = np.repeat(gains, 3)[: len(lifted.level)], _products(lifted.level)

    def within(product: tuple[int, int]) -> tuple[int, int]:
        first, last = best_stretch(gains[slice(*product)])
        # The jumble at either end of a read is left for the fit to judge.
        return product[0] + max(first - SLOW, 0), min(product[0] + last + SLOW // 2, product[1])

    def weight(stretch: tuple[int, int]) -> float:
        return float(gains[slice(*stretch)] @ lifted.level[slice(*stretch)] ** 0.5)

    likeliest = max(map(within, products), key=weight)
    loudest = max(products, key=lambda product: np.sqrt(lifted.level[slice(*product)]).sum())
    # The noise after a short read can pass for a mixture, but never for one plain sequence.
    own = lifted.channels[:, slice(*likeliest)]
    leading, whole = running_mean(np.array([own.max(axis=0), own.sum(axis=0)]), SLOW)
    first, last = best_stretch(leading / (whole + TINY) - PLAIN)
    stretches = [likeliest]
    plain = likeliest[0] + max(first - SLOW, 0), min(likeliest[0] + last + SLOW // 2, likeliest[1])
    for rival in (plain, loudest):
        if all(np.abs(np.subtract(rival, other)).sum() >= 2 * SLOW for other in stretches):
            stretches.append(rival)
    return stretches


def _products(level: np.ndarray) -> list[tuple[int, int]]:
    """The file, cut wherever its level leaps or plunges. A slow fading cuts nothing."""
    quiet = level <= ENDED * running_max(level, SLOW)
    edges = np.flatnonzero(np.diff(np.concatenate([[True], quiet, [True]]))).reshape(-1, 2)
    products = [(int(first), int(last)) for first, last in edges]
    # Beside a dye blob the signal only seems to plunge.
    joined = products[:1]
    for first, last in products[1:]:
        before, after = np.median(level[slice(*joined[-1])]), np.median(level[first:last])
        if first - joined[-1][1] < SLOW and min(before, after) > ENDED * max(before, after):
            joined[-1] = joined[-1][0], last
        else:
            joined.append((first, last))
    return joined or [(0, len(level))]
