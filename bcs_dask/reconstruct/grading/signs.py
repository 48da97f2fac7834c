"""What the signal looks like at each base: its second peak, and the signs that it may be wrong."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcs_dask.filters import blurred, running_max, running_mean, running_median
from bcs_dask.reconstruct.identify.strains import Strain
from bcs_dask.reconstruct.kernels.grid import TICKS, ticks_of
from bcs_dask.reconstruct.readings.strands import Strand
from bcs_dask.reconstruct.search.editable import HOPELESS
from bcs_dask.reconstruct.search.second_peaks import SLIP
from bcs_dask.reconstruct.signal.calls import SHARPENING
from bcs_dask.reference.letters import UNKNOWN, to_letters
from bcs_dask.reference.primers import Primer
from bcs_dask.variants.known_words import in_known_words

NEAR, REGION = 5, 31  # bases: as far as an indel may be misplaced; over which noise is level
_FLOOR = 0.02  # of a peak's height, under which no size is told from another


class Signs(NamedTuple):
    bases: np.ndarray
    second_bases: np.ndarray
    second_heights: np.ndarray  # of the strain's usual peak
    noise: np.ndarray  # the height that false second peaks reach nearby
    doubts: dict[str, np.ndarray]  # for the model of ``quality.py``


def fitted_signs(strain: Strain, strand: Strand) -> Signs:
    """Where the strain's template was fitted. Other strains are taken out of the signal."""
    mixture, template, read = strain.evidence.mixture, strain.template, strain.read
    bases, positions = strain.bases, template.positions[read]
    own, each = np.minimum(bases, 3), np.arange(len(bases))
    # Its lesser templates may have taken up a second peak, so all count as the main one.
    size = np.float32(strain.fraction)
    left = mixture.share_of(strain.members)[0] - size * mixture.frame.instrument.drawn(template)
    ticks = ticks_of(positions) + SLIP[:, None]
    sums, energy = mixture.frame.under_peaks(left), mixture.frame.peak_energy + 1e-9
    around = sums.take(ticks, axis=1) / energy.take(ticks, axis=1) / size  # (base, slip, peak)
    # The flank of a misplaced neighbour rises to the edge of the slip; a peak has its top within.
    tops = around.max(axis=1)
    misfit = np.abs(around).max(axis=1).max(axis=0)
    tops[own, each] = 0
    stray = tops.max(axis=0)
    tops[tops <= np.maximum(around[:, 0], around[:, -1])] = 0
    losses = np.sort(strain.certainty.losses[:, read], axis=0)[1] / HOPELESS
    strain_of_spacing = np.abs(np.diff(template.positions - template.predicted, prepend=0))[read]
    # A departure from the record is suspect, unless the base calls have it too.
    is_called = _in_calls(bases, strand.calls.bases)
    is_edited = np.isin(each + read.start, strain.edited) & ~is_called
    doubts = {
        "margin": losses,
        "least margin nearby": -running_max(-losses, NEAR),
        "sure": strain.certainty.sure[read],
        "misfit": _log(misfit),
        "misfit nearby": _log(running_mean(misfit, NEAR, level_ends=True)),
        "misfit of the region": _log(running_mean(misfit, REGION, level_ends=True)),
        "uneven spacing": _log(running_max(strain_of_spacing, NEAR)),
        "as called": is_called,
        "edited": is_edited,
        "edited nearby": running_max(1.0 * is_edited, NEAR),
        "share": np.full(len(bases), np.log(strain.fraction / mixture.fractions.sum())),
    }
    return Signs(bases, tops.argmax(axis=0), tops.max(axis=0), _noise(stray), doubts)


def called_signs(strand: Strand, primer: Primer) -> Signs:
    """Of the base calls, which are made without a reference and suit a signal of one sequence."""
    signal, calls = strand.signal, strand.calls
    places = np.arange(0, signal.bases + 1, 1 / TICKS)
    channels = running_mean(signal.at(signal.scan_of(signal.lead_in + places)), 3)
    sharp = channels - SHARPENING * blurred(channels, TICKS / 2, reach=2.5)
    ticks = np.clip(np.rint(calls.positions * TICKS).astype(int), 0, len(places) - 1)
    bases, each = calls.bases, np.arange(len(ticks))
    peaks = np.maximum(sharp[:, ticks], 0)
    peaks /= running_median(peaks[bases, each], REGION, level_ends=True) + 1e-6
    own = peaks[bases, each]
    peaks[bases, each] = 0
    blur = 1 - channels[bases, ticks] / (channels[:, ticks].sum(axis=0) + 1e-6)
    gaps = np.diff(calls.positions, prepend=calls.positions[0] - 1)
    gaps = gaps / running_mean(gaps, REGION, level_ends=True) - 1
    # In a run of one base the peaks flow together, and only its width counts them.
    run = np.cumsum(np.diff(bases, prepend=9) != 0) - 1
    lengths = np.bincount(run)
    excess = np.abs(np.bincount(run, gaps + np.append(gaps[1:], 0)) / 2)
    stray = peaks.max(axis=0)
    doubts = {
        "second peak": _log(stray / (own + _FLOOR)),
        "second peak nearby": _log(running_max(stray, 3)),
        "second peaks of the region": _log(running_mean(stray, REGION, level_ends=True)),
        "low peak nearby": _log(-running_max(-own, 3)),
        "uneven spacing": running_max(np.abs(gaps), NEAR),
        "uneven spacing of the region": _log(running_mean(np.abs(gaps), REGION, level_ends=True)),
        "blur": _log(running_mean(blur, REGION, level_ends=True)),
        "place": (calls.positions + signal.lead_in) / 1000,
        "in a known word": in_known_words(
            to_letters(bases).ljust(len(bases), b"N").decode(), primer
        ),
        "run": np.log(running_max(1.0 * lengths[run], 3)),
        "uneven run": running_max(excess[run], 3),
    }
    return Signs(bases, peaks.argmax(axis=0), stray, _noise(stray), doubts)


def _in_calls(bases: np.ndarray, calls: np.ndarray) -> np.ndarray:
    """Whether the calls have each base, with as many on either side as ``NEAR`` says."""
    own, called = (_words(np.pad(codes, NEAR, constant_values=UNKNOWN)) for codes in (bases, calls))
    return np.isin(own, called)


def _words(codes: np.ndarray) -> np.ndarray:
    return sliding_window_view(codes, 2 * NEAR + 1) @ (UNKNOWN + 1) ** np.arange(2 * NEAR + 1)


def _log(sizes: np.ndarray) -> np.ndarray:
    return np.log(np.clip(sizes, 0, 2) + _FLOOR)


def _noise(stray: np.ndarray) -> np.ndarray:
    """The upper quartile of the region, which a few true second peaks do not lift."""
    padded = np.pad(stray, REGION // 2, mode="reflect")
    windows = np.sort(sliding_window_view(padded, REGION))
    return windows[:, -REGION // 4]
