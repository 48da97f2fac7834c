"""Each hot loop of the refined method against plain NumPy."""

import itertools
import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from bcs_dask.peaks.model import load_model
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.kernels import calls, edits, matching, shapes, substitutions, warps
from bcs_dask.reconstruct.kernels.grid import MARGIN, PIECE, STEPS, TICKS, axis_to

AXIS = axis_to(800)
SIZE = len(AXIS)
ROW = 12  # of the widths
SIGMA = shapes.WIDTHS[ROW]
WIDTHS = np.full(SIZE, ROW)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def peaks(rng):
    """Positions are multiples of 1/64 base, which the kernels hold exactly."""
    positions = np.rint(64 * (40 + np.cumsum(rng.uniform(0.85, 1.15, 120)))) / 64
    bases, heights = rng.integers(0, 4, 120, np.uint8), rng.uniform(0.5, 1.5, 120)
    return bases, positions.astype(np.float32), heights.astype(np.float32)


def bell(centre):
    return np.exp(-0.5 * ((AXIS - centre) / SIGMA) ** 2) / (SIGMA * np.sqrt(2 * np.pi))


def plain_draw(bases, positions, heights):
    trace = np.zeros((5, SIZE))
    for base, position, height in zip(bases, positions, heights, strict=True):
        trace[base] += height * bell(position)
    return trace[:4]


def test_draw(peaks):
    peaks[0][7] = 4
    peaks[1][[0, -1]] = -500, 5000
    assert shapes.draw(*peaks, WIDTHS) == pytest.approx(plain_draw(*peaks), abs=1e-4)


@pytest.mark.parametrize("power", [1, 2])
def test_correlate(rng, power):
    values = rng.normal(size=(4, SIZE)).astype(np.float32)
    ticks = rng.integers(10 * TICKS, 800 * TICKS, 50)
    expected = np.array([values @ bell(tick / TICKS - MARGIN) ** power for tick in ticks]).T
    sums = shapes.correlate(values, WIDTHS, power == 2)
    assert sums[:, ticks] == pytest.approx(expected, abs=1e-3)


def test_restore_own(rng, peaks):
    weights = rng.uniform(0.5, 2, (4, SIZE)).astype(np.float32)
    sums, expected = np.zeros((2, 4, SIZE * TICKS // STEPS), np.float32)
    shapes.restore_own(sums, weights, *peaks, WIDTHS)
    for base, position, height in zip(*peaks, strict=True):
        centre = (position + MARGIN) * TICKS
        for tick in range(int(centre) - 6, int(centre) + 8):
            near = np.clip((0.9 - abs(tick - centre) / TICKS) / 0.4, 0, 1)
            overlap = weights[base] @ (bell(position) * bell(tick / TICKS - MARGIN))
            expected[base, tick] += near * height * overlap
    assert sums == pytest.approx(expected, abs=1e-2)


def test_whiten(rng):
    trace, weights = rng.uniform(0.1, 2, (2, 4, SIZE)).astype(np.float32)
    pieces, by_piece = trace.reshape(-1, PIECE), weights.reshape(-1, PIECE)
    centred = pieces - np.average(pieces, axis=1, weights=by_piece)[:, None]
    row = shapes.whiten(trace, weights, np.sqrt(weights), np.empty(4 * SIZE, np.float32))
    assert row == pytest.approx((centred * np.sqrt(by_piece)).ravel(), abs=1e-4)


def test_nudge_is_a_gauss_newton_step(rng, peaks):
    bases, positions, heights = peaks
    weights = rng.uniform(5, 20, (4, SIZE)).astype(np.float32)
    residual = plain_draw(bases, positions + 0.1, heights) - plain_draw(*peaks)
    pull, target = weights * residual, (residual + plain_draw(*peaks)).astype(np.float32)
    predicted = (positions + rng.normal(0, 0.02, len(bases))).astype(np.float32)
    moved, _ = shapes.nudge(target, weights, bases, positions, predicted, heights, WIDTHS)

    slopes = heights[:, None] * np.array([bell(p) * (AXIS - p) / SIGMA**2 for p in positions])
    steps = np.diff(np.eye(len(bases)), axis=0) / shapes.DRIFT
    curvature = np.diag((slopes**2 * weights[bases]).sum(axis=1)) + steps.T @ steps
    force = (slopes * pull[bases]).sum(axis=1) - steps.T @ steps @ (positions - predicted)
    assert moved - positions == pytest.approx(np.linalg.solve(curvature, force), abs=1e-3)
    assert np.mean(moved - positions) == pytest.approx(0.1, abs=0.02)


def test_scores_are_clipped_and_end_with_the_product():
    sums = np.float32([[1e6] * 16, [-1e6] * 16, [3] * 16, [0] * 16])
    table = warps.score_table(sums, np.full_like(sums, 4), 0.5, 12)
    nats = np.outer([3, -3, 1, -0.5, 0], np.arange(8) < 6)
    assert table.tolist() == np.rint(nats * warps.POINTS).tolist()


def test_score_and_trace_columns(rng):
    band, block, blocks = warps.BAND, warps.BLOCK, 6
    table = rng.integers(-36, 37, (5, 800), np.int16)
    bases = rng.integers(0, 5, (3, 90), np.uint8)
    positions = np.cumsum(rng.uniform(0.9, 1.1, (3, 90)), axis=1).astype(np.float32)
    opening = rng.integers(-50, 0, 400, np.int16)
    columns, lowest, span = np.array([2, 0]), np.array([30, 77]), (5, 5 + blocks * block)
    arguments = table, bases, positions, columns, lowest, band, span, opening
    ends, paths = warps.score_columns(*arguments), warps.trace_columns(*arguments)

    prices = np.full((band, band), np.inf)
    for move, price in zip((0, *warps.MOVES), (0, *warps.PRICES), strict=True):
        prices[np.abs(np.subtract.outer(range(band), range(band))) == move] = price
    for column, low, end, path in zip(columns, lowest, ends, paths, strict=True):
        steps = np.floor(positions[column] * STEPS + 0.5).astype(int)[:, None] + low
        gains = table[bases[column, :, None], steps + np.arange(band)][slice(*span)]
        gains = gains.reshape(blocks, block, band).sum(axis=1)
        best = first = (opening[low : low + band] - prices).max(axis=1)
        for gain in gains[:-1]:
            best = (best + gain - prices).max(axis=1)
        assert end.tolist() == (best + gains[-1]).tolist()
        lanes = path - low
        along = gains[range(blocks), lanes].sum() - prices[lanes[:-1], lanes[1:]].sum()
        assert first[lanes[0]] + along == end.max()


def test_best_ridge(rng):
    strength = rng.normal(size=(5, 6))

    def worth(path):
        return strength[range(5), path].sum() - 0.3 * np.square(np.diff(path)).sum()

    best = max(itertools.product(range(6), repeat=5), key=worth)
    assert tuple(warps.best_ridge(strength, 0.3)) == best


def plain_alignment(gains, stray, bases):
    """The best score over ticks, for peaks of height one that are a base apart."""
    slips = {slip: 0.5 * (slip / edits.SLACK) ** 2 for slip in range(-2, 3)}
    best = np.zeros(len(stray))
    for base in bases:
        placed = np.max([np.roll(best, TICKS + slip) - p for slip, p in slips.items()], axis=0)
        placed += np.clip(gains[base], -edits.SURE, edits.SURE)
        indel = np.maximum(np.roll(placed, TICKS) + stray, best) - edits.INDEL_PRICE
        best = np.maximum(placed, indel)
    return best.max()


def test_alignment_finds_an_insertion_and_a_deletion(rng):
    reference = np.tile(np.array([0, 1, 2, 3, 1, 0, 3, 2, 1, 3], np.uint8), 6)
    sources = [*range(20), -1, *range(20, 40), *range(41, 60)]
    member = np.where(np.array(sources) < 0, 2, reference[sources])
    ticks = 80 + TICKS * np.arange(len(member))
    match = rng.normal(0, 0.3, (4, 800)).astype(np.float32)
    match[member, ticks] += 8
    energy = np.full_like(match, 4)
    stray = np.clip((match - energy).max(axis=0), -edits.SURE, edits.SURE)
    positions, lowest = np.arange(60, dtype=np.float32), np.array([48])
    peaks = reference[None], np.ones((1, 60), np.float32), positions[None]
    opening = np.zeros(200, np.float32)
    scores, rows = edits.align_columns(match, energy, stray, *peaks, lowest, opening)
    assert scores[0] == pytest.approx(plain_alignment(match - energy, stray, reference), abs=1e-2)
    found = edits.trace_back(rows, stray, positions, lowest[0])
    assert [part.tolist() for part in found] == [sources, ticks.tolist()]


def test_a_trial_costs_what_the_change_adds_to_the_residual(rng):
    model, bases = load_model(None), rng.integers(0, 4, 80, np.uint8)
    other = bases.copy()
    other[40] = (other[40] + 1) % 4
    (places, heights), (its_places, its_heights) = (predict_peaks(model, b) for b in (bases, other))
    weights, start = np.full((4, SIZE), 20, np.float32), np.float32(50)
    members = bases[None], places[None] + start, 0 * places[None], heights[None], np.ones(1)

    def cost(truth, base):
        residual = truth - shapes.draw(bases, places + start, heights, WIDTHS)
        trial = np.array([[[0, 40], [-1, 0]]]), np.array([[[base], [0]]], np.uint8)
        terms = model.padded_terms, model.window_ends, 1.0, np.zeros((5, 5, 5), np.float32)
        return substitutions.trial_costs(residual, weights, WIDTHS, members, terms, *trial)[0]

    # The changed spacings are spread over the peaks around, as a warp would spread them.
    slack = np.interp(range(80), (34, 52), (0, its_places[-1] - places[-1]))
    own = plain_draw(bases, places + start, heights).astype(np.float32)
    changed = plain_draw(other, its_places - slack + start, its_heights).astype(np.float32)
    difference = 0.5 * (weights * (changed - own) ** 2).sum()
    assert cost(own, bases[40]) == pytest.approx(0, abs=0.5)
    assert cost(changed, other[40]) == pytest.approx(-difference, rel=0.05)
    assert cost(own, other[40]) > difference / 2


def test_the_worst_match_does_not_overflow():
    table = np.full((6, 800 + matching.BAND), -6 * matching.POINTS, np.int16)
    table[matching.INDEL] = -7 * matching.POINTS
    table[0, ::2] = 0
    bases = np.repeat(np.uint8([[1], [0]]), 800, axis=1)
    assert matching.match_columns(table, bases, np.arange(2)).tolist() == [-4800, -2400]


def test_a_match_pays_for_each_difference(rng):
    own = rng.integers(0, 4, 200, np.uint8)
    table = np.zeros((6, 300 + matching.BAND), np.int16)
    places = 50 + matching.BAND // 2 + np.arange(200)
    table[:4, places], table[matching.INDEL, places] = -6 * matching.POINTS, -7 * matching.POINTS
    table[own, places] = 0
    changed = own.copy()
    changed[[20, 90]] = (changed[[20, 90]] + 1) % 4
    rows = [own, changed, np.delete(own, 100), np.insert(changed, 150, 3 - own[150])]
    leads = (50, 61, 38, 50)
    bases = np.array([np.pad(row, (k, 300))[:300] for row, k in zip(rows, leads, strict=True)])
    assert matching.match_columns(table, bases, np.arange(4)).tolist() == [0, -12, -7, -19]


def test_shared_words(rng):
    rows = rng.integers(0, 4, (3, 300), np.uint8)
    own = np.concatenate([rows[0, 50:150], rows[2, 10:40]])

    def words(bases):
        return [bytes(bases[k : k + calls.WORD]) for k in range(len(bases) - calls.WORD + 1)]

    expected = [sum(word in set(words(own)) for word in words(row)) for row in rows]
    assert calls.shared_words(own, rows, np.arange(3)).tolist() == expected


def test_peaks_are_followed_through_a_change_of_pace():
    ticks = np.cumsum([5, *[11] * 30, *[10] * 10, *[9] * 10, *[8] * 60])
    heights = np.exp(-0.5 * ((np.arange(ticks[-1] + 3)[:, None] - ticks) / 2.2) ** 2).sum(axis=1)
    assert calls.best_peaks(heights, np.ones(len(heights), bool))[0].tolist() == ticks.tolist()


SHORTS = {"x86_64": r"\bv?paddw\b", "aarch64": r"\badd\s+v\d+\.8h", "arm64": r"\badd\.8h"}
FLOATS = {"x86_64": r"\bv?(add|sub|fn?madd\d+)ps\b", "aarch64": r"\.4s\b", "arm64": r"\.4s\b"}
TRACE, PEAKS = np.ones((4, SIZE), np.float32), np.ones(12, np.float32)
BASES, TABLE = np.zeros(12, np.uint8), np.zeros((5, 200), np.int16)
HOT_LOOPS = [
    (shapes.draw, (BASES, PEAKS, PEAKS, WIDTHS), FLOATS),
    (shapes.correlate, (TRACE, WIDTHS, False), FLOATS),
    (shapes.whiten, (TRACE, TRACE, TRACE, PEAKS), FLOATS),
    (shapes.nudge, (TRACE, TRACE, BASES, PEAKS, PEAKS, PEAKS, WIDTHS), FLOATS),
    (matching.match_columns, (TABLE, BASES[None], WIDTHS), SHORTS),
    (warps.score_columns, (TABLE, BASES[None], TRACE, WIDTHS, WIDTHS, 0, (0, 0), TABLE[0]), SHORTS),
    (edits._fill, (TRACE, TRACE, PEAKS, BASES, PEAKS, PEAKS, WIDTHS, TRACE), FLOATS),
]


@pytest.mark.parametrize(("loop", "arguments", "instructions"), HOT_LOOPS)
def test_the_machine_code_has_vector_instructions(loop, arguments, instructions):
    fresh = numba.jit(**loop.targetoptions)(loop.py_func)  # cached code cannot be inspected
    types = tuple(map(numba.typeof, arguments))
    fresh.compile(types)
    machine = platform.machine().replace("AMD64", "x86_64")  # as Windows calls it
    assert len(re.findall(instructions[machine], fresh.inspect_asm(types))) >= 2


@pytest.mark.slow
def test_a_processor_without_modern_instructions_gives_the_same_answers(tmp_path):
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": tmp_path}
    chosen = "test_draw or test_score_and_trace or test_alignment"
    command = [sys.executable, "-m", "pytest", __file__, "-q", "-p", "no:xdist", "-k", chosen]
    subprocess.run(command, env=os.environ | {k: str(v) for k, v in settings.items()}, check=True)
    assert list(tmp_path.rglob("*.nbc"))
