"""Undo what happens to a signal that is forced into the unsigned 16 bits of SCF and ZTR."""

import numpy as np

_PERIOD = 2**16
_DRIFT_SCANS = 1001  # drift is smooth over this many scans, and peaks average out
_FLOOR_SCANS = 251  # within this many scans, some twenty bases, every channel touches its baseline


def restore_signal(samples: np.ndarray) -> np.ndarray:
    """The (base, scan) signal behind stored samples, unchanged unless it wraps around.

    Converters store a dip to -1 as 65535, while other writers do use the whole range: the smoother
    reading is the right one.
    """
    unsigned = samples.astype(np.float32)
    if unsigned.max() < _PERIOD // 2:
        return unsigned
    signed = samples.astype(np.int16).astype(np.float32)
    signal = min(unsigned, signed, key=lambda each: np.abs(np.diff(each)).sum(dtype=float))
    unwrapped = np.unwrap(signal.astype(float), period=_PERIOD)
    if _has_drifted(unwrapped):
        return _without_drift(unwrapped)
    return signal


def _has_drifted(unwrapped: np.ndarray) -> bool:
    """Whether smooth curves run through the whole range several times, as no signal does."""
    return bool(
        unwrapped.shape[1] > _DRIFT_SCANS
        and np.ptp(unwrapped, axis=1).max() > 2 * _PERIOD
        and np.abs(np.diff(unwrapped, 2)).max() < _PERIOD // 8
    )


def _without_drift(unwrapped: np.ndarray) -> np.ndarray:
    """Some writers of SCF 3 round the second differences. The errors add up to a slow curve."""
    from scipy.ndimage import grey_opening
    from scipy.signal import savgol_filter

    level = unwrapped - savgol_filter(unwrapped, _DRIFT_SCANS, polyorder=2)
    return level - grey_opening(level, size=(1, _FLOOR_SCANS))
