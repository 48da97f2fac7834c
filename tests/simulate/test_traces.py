import numpy as np
import pytest
import xarray as xr
from scipy.signal import find_peaks

from bcs_dask.peaks.model import load_model
from bcs_dask.reference.letters import to_letters
from bcs_dask.simulate.blend import NumberedTrace, blend_traces, number_peaks
from bcs_dask.simulate.traces import DRIFT, DRIFT_AT, random_drift, simulate_trace


def simulate(sequences, fractions, seed=0, **options):
    return simulate_trace(
        sequences, fractions, load_model(None), np.random.default_rng(seed), **options
    )


def random_bases(seed):
    return np.random.default_rng(seed).integers(0, 4, 800, dtype=np.uint8)


def naive_calls(channels):
    scans, _ = find_peaks(channels.max(axis=0), prominence=30, distance=6)
    return channels[:, scans].argmax(axis=0).astype(np.uint8), scans


def test_a_pure_trace_reads_as_its_sequence():
    bases = random_bases(1)
    calls, _ = naive_calls(simulate([bases], [1], start=40))
    assert to_letters(bases[80:250]) in to_letters(calls)
    assert to_letters(bases[:30]) not in to_letters(calls)


def test_signal_is_shared_out_by_the_fractions():
    purines, pyrimidines = random_bases(2) & 2, random_bases(3) | 1
    shares = []
    for seed in range(5):
        signal = simulate([purines, pyrimidines], [0.8, 0.2], seed, noise=0)[:, 500:].sum(axis=1)
        shares.append(signal[[0, 2]].sum() / signal.sum())
    assert np.mean(shares) == pytest.approx(0.8, abs=0.07)


def test_only_noise_follows_a_short_amplicon():
    trace = simulate([random_bases(4)[:250]], [1])
    assert trace[:, 4000:].max() < 0.2 * trace[:, 500:2000].max()


def test_drift_has_the_stated_size():
    rng = np.random.default_rng(0)
    drifts = [random_drift(800, DRIFT, rng)[DRIFT_AT] for _ in range(500)]
    assert np.std(drifts) == pytest.approx(DRIFT, rel=0.1)


def spikes(channel, first_scan, spacing, gain):
    """A trace with a peak in one channel at each base."""
    bases = np.arange(50, 700)
    peak_scans = first_scan + spacing * (bases - 50) + 0.001 * (bases - 50) ** 2
    scans = np.arange(int(peak_scans[-1]) + 200)
    phase = np.interp(scans, peak_scans, bases)
    channels = np.zeros((4, len(scans)))
    channels[channel] = gain * np.cos(np.pi * phase) ** 4 * (phase > 50) * (phase < 699)
    return NumberedTrace(channels, bases, peak_scans)


def test_a_blend_puts_members_in_step_and_in_proportion_whatever_their_files():
    traces = [spikes(0, 100, 12, gain=3000), spikes(1, 400, 15, gain=200)]
    blend = blend_traces(traces, [0.7, 0.3], np.random.default_rng(0), drift=0)[:, 1500:6500]
    assert np.corrcoef(blend[0], blend[1])[0, 1] > 0.99
    assert blend[0].sum() / blend.sum() == pytest.approx(0.7, abs=0.01)
    drifting = blend_traces(traces, [0.7, 0.3], np.random.default_rng(0))[:, 1500:6500]
    assert np.corrcoef(drifting[0], drifting[1])[0, 1] < 0.9


def test_peaks_are_numbered_across_a_missed_call():
    read = random_bases(5)
    seen = np.delete(np.arange(35, 800), 300)
    variables = {"call": ("peak", read[seen]), "call_scan": ("peak", 12 * seen)}
    trace = xr.Dataset({"signal": (("base", "scan"), np.zeros((4, 9600))), **variables})
    numbered = number_peaks(trace, read)
    assert np.mean(numbered.peak_scans == 12 * numbered.base_numbers) > 0.99
    assert number_peaks(trace, random_bases(6)) is None
