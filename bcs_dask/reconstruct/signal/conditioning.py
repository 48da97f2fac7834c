"""From a file's channels to level signals with a time axis in bases. Uses no base calls."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bcs_dask.filters import running_mean, splined
from bcs_dask.reconstruct.kernels.grid import STEPS
from bcs_dask.reconstruct.signal.spacing import SPACING_RANGE, rival_axes, rough_spacing
from bcs_dask.reconstruct.signal.stretch import SPACING, Lifted, lift, rival_stretches

LEAST_BASES = 60  # a shorter stretch fits too many references to name one
SHARP_BASES = 800  # About as far as any trace is sharp. A quick look at a read goes no further.
NEAR_ENOUGH = 1.45  # a trace within this factor of the usual spacing is not resampled


@dataclass(frozen=True, eq=False)
class Signal:
    """One way to read a file. A pure sample's peaks have an area of one."""

    channels: np.ndarray  # (base, scan) float32
    base_of_scan: np.ndarray  # (scan,) bases since the start of the file
    usable: tuple[int, int]  # first scan and the one past the last
    mirrored: bool = False  # whether the file holds the reverse complement of this
    stride: float = 1.0  # The file's scans for each of these, if it was resampled.

    @property
    def lead_in(self) -> float:
        """The bases before the usable stretch."""
        return float(self.base_of_scan[self.usable[0]])

    @property
    def bases(self) -> float:
        """The length of the usable stretch."""
        return float(self.base_of_scan[self.usable[1] - 1]) - self.lead_in

    def at(self, scans: np.ndarray) -> np.ndarray:
        """The channels at fractional scans."""
        return _between(self.channels, scans)

    def averaged_at(self, scans: np.ndarray) -> np.ndarray:
        """The same, averaged over a step of the grid, so that no scan's signal is passed over."""
        return _between(self._averaged, scans)

    @cached_property
    def _averaged(self) -> np.ndarray:
        return running_mean(self.channels, SPACING // STEPS)

    def scan_of(self, bases: np.ndarray) -> np.ndarray:
        """The scans that lie so many bases into the file, continued evenly past its ends."""
        inside = np.clip(bases, 0, self.base_of_scan[-1])
        spacing = len(self.base_of_scan) / self.base_of_scan[-1]
        scans = np.interp(inside, self.base_of_scan, np.arange(len(self.base_of_scan)))
        return scans + (bases - inside) * spacing

    def like(self, channels: np.ndarray) -> "Signal":
        """Other channels of the same file, read in the same way."""
        if self.mirrored:
            return self.mirror().like(channels).mirror()
        lifted = lift(channels if self.stride == 1 else _resampled(channels, self.stride))
        return replace(self, channels=lifted.levelled(self.usable))

    def mirror(self) -> "Signal":
        """The other strand. The complement of A, C, G, T is their reverse."""
        scans = len(self.base_of_scan)
        return replace(
            self,
            channels=np.ascontiguousarray(self.channels[::-1, ::-1]),
            base_of_scan=self.base_of_scan[-1] - self.base_of_scan[::-1],
            usable=(scans - self.usable[1], scans - self.usable[0]),
            mirrored=not self.mirrored,
        )


def _between(channels: np.ndarray, scans: np.ndarray) -> np.ndarray:
    places = np.clip(scans, 0, channels.shape[1] - 1)
    below = np.minimum(places.astype(np.intp), channels.shape[1] - 2)
    low, high = channels.take(below, axis=1), channels.take(below + 1, axis=1)
    values = low + (high - low) * (places - below).astype(np.float32)
    return values * (np.abs(places - scans) < 1)


def rival_signals(channels: np.ndarray) -> Iterator[Signal]:
    """Each plausible spacing and stretch, the likeliest first. None if the file is flat or tiny."""
    raw = np.nan_to_num(np.asarray(channels, dtype=np.float32), posinf=0, neginf=0)
    if raw.shape[1] < LEAST_BASES * SPACING_RANGE[0] or not np.ptp(raw, axis=1).any():
        return
    lifted = lift(raw)
    stretches = rival_stretches(lifted)
    # Late peaks are wide for their spacing, and would mislead.
    rough = rough_spacing(lifted.relative(stretches[0])[:, : SHARP_BASES * SPACING])
    if 1 / NEAR_ENOUGH < rough / SPACING < NEAR_ENOUGH:
        yield from _signals(lifted, stretches, rough)
    else:
        yield from signals_at(raw, rough)
        yield from _signals(lifted, stretches, SPACING)
    # Noise narrows the peaks that the rough spacing rests on, and poor resolution widens them.
    for spacing in (2 * rough, rough / 2):
        if SPACING_RANGE[0] < spacing < SPACING_RANGE[1]:
            yield from signals_at(raw, spacing)


def signals_at(raw: np.ndarray, spacing: float) -> Iterator[Signal]:
    """The readings of a trace that has about so many scans a base."""
    stride = spacing / SPACING
    if raw.shape[1] / stride > LEAST_BASES + 1:
        lifted = lift(_resampled(raw, stride))
        for signal in _signals(lifted, rival_stretches(lifted), SPACING):
            yield replace(signal, stride=stride)


def _resampled(channels: np.ndarray, stride: float) -> np.ndarray:
    smooth = running_mean(channels, round(stride) | 1)
    return splined(smooth, np.arange(0, channels.shape[1] - 1, stride))


def _signals(lifted: Lifted, stretches: list[tuple[int, int]], rough: float) -> Iterator[Signal]:
    for first, last in stretches:
        if last - first < LEAST_BASES * SPACING / NEAR_ENOUGH:
            continue
        levelled = lifted.levelled((first, last))
        for axis in rival_axes(levelled[:, first:last], rough):
            spacing = (last - first) / axis[-1]
            before, after = np.arange(-first, 0), np.arange(1, levelled.shape[1] - last + 1)
            whole = np.concatenate([before / spacing, axis, axis[-1] + after / spacing])
            if axis[-1] >= LEAST_BASES:
                yield Signal(levelled, whole - whole[0], (first, last))
