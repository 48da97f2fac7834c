"""Cutting reads, turning them, and merging mates. All but ``merge`` work in place."""

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.short_reads.kernels.words import other_strand

# Nats for an overlap of two mates, against chance.
_MATCH = 1.3
_MISMATCH = 0.23  # for each point of the lower quality
_OVERLAP = 15.0  # twelve bases without a mismatch
_CERTAIN, _HOPELESS = 60.0, -15.0
_BEST_MERGED = 50  # above this, errors are the PCR's, which both mates share
_CHANGED, _GAPPED = 2, 3  # the costs of a motif's edits. A tie must not shift a read.
_G, _NOT_G, _RUN_OF_G = 2, 4, 10  # its code, the price of another letter, and the least score


@kernel
def cut(
    bases: np.ndarray,
    qualities: np.ndarray,
    lengths: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
) -> None:
    for row in range(len(bases)):
        start = starts[row]
        length = max(min(ends[row], lengths[row]) - start, 0)
        for i in range(length if start else 0):
            bases[row, i], qualities[row, i] = bases[row, start + i], qualities[row, start + i]
        for i in range(length, lengths[row]):
            bases[row, i], qualities[row, i] = 4, 0
        lengths[row] = length


@kernel
def turn(bases: np.ndarray, qualities: np.ndarray, lengths: np.ndarray, rows: np.ndarray) -> None:
    """Make these rows their reverse complements."""
    for row in rows:
        last = lengths[row] - 1
        for i, code in enumerate(other_strand(bases[row, : last + 1])):
            bases[row, i] = code
        for i in range((last + 1) // 2):
            qualities[row, i], qualities[row, last - i] = (
                qualities[row, last - i],
                qualities[row, i],
            )


@kernel
def find_motif(
    bases: np.ndarray, lengths: np.ndarray, masks: np.ndarray, latest: int, allowed: int
) -> np.ndarray:
    """Where a motif best starts in each read, up to ``latest``; -1 with over ``allowed`` misfits.

    ``masks`` has a bit for each base that a letter of the motif allows.
    """
    starts = np.full(len(bases), -1, np.int32)
    for row in range(len(bases)):
        fewest = allowed + 1
        for start in range(min(latest, lengths[row] - len(masks)) + 1):
            misfits = 0
            for i in range(len(masks)):
                misfits += 1 - (masks[i] >> bases[row, start + i] & 1)
                if misfits >= fewest:
                    break
            if misfits < fewest:
                starts[row], fewest = start, misfits
                if fewest == 0:
                    break
    return starts


@kernel
def motif_ends(
    bases: np.ndarray, lengths: np.ndarray, masks: np.ndarray, latest: int, allowed: int
) -> np.ndarray:
    """Where a motif ends in each read, or -1. As ``find_motif``, but with gaps."""
    ends = find_motif(bases, lengths, masks, latest, 0)
    costs = np.empty(len(masks) + 1, np.int32)
    for row in range(len(bases)):
        if ends[row] >= 0:
            ends[row] += len(masks)
            continue
        for i in range(len(costs)):
            costs[i] = _GAPPED * i
        least = _CHANGED * allowed + 2
        for place in range(min(latest + len(masks), lengths[row])):
            diagonal = 0
            for i in range(len(masks)):
                paired = diagonal + _CHANGED * (1 - (masks[i] >> bases[row, place] & 1))
                diagonal = costs[i + 1] + 0
                costs[i + 1] = min(paired, min(costs[i], diagonal) + _GAPPED)
            if costs[-1] < least:
                ends[row], least = place + 1, costs[-1] + 0
    return ends


@kernel
def before_run_of_g(bases: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Each read's length without the Gs that a two-colour machine writes once it sees nothing."""
    kept = lengths.copy()
    for row in range(len(bases)):
        score, best = 0, _RUN_OF_G - 1
        for i in range(lengths[row] - 1, -1, -1):
            score += 1 if bases[row, i] == _G else -_NOT_G
            if score > best:
                kept[row], best = i, score
            if score < best - 3 * _RUN_OF_G:
                break
    return kept


@kernel
def merge(first: tuple, second: tuple, merged: tuple) -> None:
    """Write each pair that overlaps as one read, from the first's start to the second's end.

    Each argument is bases, qualities and lengths. The second reads are on the first's strand.
    """
    usual = 0
    for row in range(len(first[0])):
        one, one_quality = first[0][row, : first[2][row]], first[1][row]
        two, two_quality = second[0][row, : second[2][row]], second[1][row]
        shift, best = usual, _overlap(one, one_quality, two, two_quality, usual)
        if best < _CERTAIN:
            for tried in range(1 - len(two), len(one)):
                score = _overlap(one, one_quality, two, two_quality, tried)
                if score > best:
                    shift, best = tried, score
        if best < _OVERLAP:
            continue
        usual = shift
        merged[2][row] = shift + len(two)
        for i in range(shift + len(two)):
            a, p = (one[i] + 0, one_quality[i] + 0) if i < len(one) else (4, 0)
            b, q = (two[i - shift] + 0, two_quality[i - shift] + 0) if i >= shift else (4, 0)
            if a == 4 or b == 4:
                base, quality = (a, p) if b == 4 else (b, q)
            elif a == b:
                base, quality = a, min(p + q, max(_BEST_MERGED, p))
            else:
                base, quality = (a, p - q) if p >= q else (b, q - p)
            merged[0][row, i], merged[1][row, i] = base, quality


@inner
def _overlap(
    one: np.ndarray, one_quality: np.ndarray, two: np.ndarray, two_quality: np.ndarray, shift: int
) -> float:
    score = 0.0
    for i in range(max(shift, 0), min(len(one), shift + len(two))):
        if one[i] == two[i - shift] and one[i] < 4:
            score += _MATCH
        elif (one[i] | two[i - shift]) < 4:
            score -= max(_MISMATCH * min(one_quality[i], two_quality[i - shift]), _MATCH)
            if score < _HOPELESS:
                break
    return score


@kernel
def count_errors(bases: np.ndarray, qualities: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """How many each read has, by the chance that each score gives."""
    errors = np.zeros(len(bases))
    for row in range(len(bases)):
        for i in range(bases.shape[1]):
            errors[row] += chances[qualities[row, i]] * (bases[row, i] < 4)
    return errors


@kernel
def starts_group(bases: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Whether each row of ``order`` differs from the one before."""
    starts = np.ones(len(order), np.bool_)
    for n in range(1, len(order)):
        i = 0
        while i < bases.shape[1] and bases[order[n], i] == bases[order[n - 1], i]:
            i += 1
        starts[n] = i < bases.shape[1]
    return starts


@kernel
def mean_qualities(
    qualities: np.ndarray, counts: np.ndarray, ends: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """One row for each run of ``order``, weighed by ``counts``. ``ends`` closes each run."""
    means = np.empty((len(ends), qualities.shape[1]), np.uint8)
    total = np.empty(qualities.shape[1], np.int64)
    for group in range(len(ends)):
        total[:] = weight = 0
        for row in order[ends[group - 1] if group else 0 : ends[group]]:
            weight += counts[row]
            for i in range(len(total)):
                total[i] += counts[row] * qualities[row, i]
        for i in range(len(total)):
            means[group, i] = int(total[i] / weight + 0.5)
    return means
