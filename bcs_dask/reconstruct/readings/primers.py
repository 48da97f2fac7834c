"""Which primer read a trace, judged on a few diverse genes as each primer reads them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.readings.offset import ANY_START, RIVAL, USUAL_STARTS, Scanner
from bcs_dask.reconstruct.readings.strands import Strand, scouts_for, strands_of

WORD = 12  # bases; a read shares a few such words with the probes by chance
PROBES = 256  # common clades of each primer, whose words stand for all of its reads
SHARED = 25  # words at one offset, which no other gene reaches
CLEARER = 1.4  # times what one primer's offset must score, as noise has many primers to try
WIDELY_SCANNED = 2  # signals. A file seldom has both an unlikely rhythm and an odd start.
SPREAD = 48  # bases by which variable regions move the offset along a read
# A start between the first two figures is usual. Nats fall off before it and, as files get
# trimmed, slowly after it.
STARTS, START_NATS = (-240, -20, 8, 60, 200, 704), (-12, -6, 0, 0, -5, -7)
PLAUSIBLE = -2.0  # nats. Words that give an odder start or strand may be a mixture's few.

Key = TypeVar("Key")
_Found = dict[Key, tuple[float, float]]  # Each dictionary's score, and the start that it gives.
_words: WeakKeyDictionary[Dictionary, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()


def weigh_primers(channels: np.ndarray, probes: Mapping[str, Dictionary]) -> dict[str, float]:
    """The nats that speak for each primer that fits the trace.

    Parameters
    ----------
    channels
        The trace, (base, scan).
    probes
        For each primer's name, a dictionary of what it reads.
    """
    return {name: nats for name, (nats, _) in _fitting(channels, probes).items()}


def find_start(channels: np.ndarray, probes: Mapping[Key, Dictionary]) -> tuple[Key, float] | None:
    """The dictionary that fits a trace best, and the base of it at which the signal starts."""
    fitting = _fitting(channels, probes)
    best = max(fitting, key=fitting.__getitem__, default=None)
    return None if best is None else (best, fitting[best][1])


def _fitting(channels: np.ndarray, probes: Mapping[Key, Dictionary]) -> _Found[Key]:
    """The nats for each dictionary that fits, and the start that it gives."""
    if not probes:
        return {}
    for number, strands in enumerate(strands_of(channels, next(iter(probes.values())).model)):
        by_words = _weighed(strands, probes, _by_words)
        if any(nats >= PLAUSIBLE for nats, _ in by_words.values()):
            return by_words
        by_scan = _weighed(strands, probes, partial(_by_scan, widely=number < WIDELY_SCANNED))
        if found := by_words | {k: max(v, by_words.get(k, v)) for k, v in by_scan.items()}:
            return found
    return {}


def _weighed(
    strands: tuple[Strand, Strand],
    probes: Mapping[Key, Dictionary],
    find: Callable[[Strand, Mapping[Key, Dictionary]], _Found[Key]],
) -> _Found[Key]:
    weighed: _Found[Key] = {}
    for strand in strands:
        if weighed and strand.nats < min(START_NATS):
            break
        found = find(strand, probes)
        best = max((score for score, _ in found.values()), default=0)
        for name, (score, start) in found.items():
            if score >= RIVAL * best:
                nats = np.interp(start, STARTS, START_NATS) + 4 * np.log(score / best) + strand.nats
                weighed[name] = max(weighed.get(name, (-np.inf, 0)), (float(nats), start))
    return weighed


def _by_words(strand: Strand, probes: Mapping[Key, Dictionary]) -> _Found[Key]:
    """Quick, where one member stands out."""
    own = _codes(strand.calls.bases)
    found: _Found[Key] = {}
    for name, probe in probes.items():
        codes, places = _words_of(probe)
        at = np.searchsorted(codes, own).clip(max=len(codes) - 1)
        shared = np.flatnonzero(codes[at] == own)
        if len(shared) >= SHARED:
            starts = places[at[shared]] - strand.calls.positions[shared]
            agreeing = starts[np.abs(starts - np.median(starts)) < SPREAD]
            if len(agreeing) >= SHARED:
                found[name] = len(agreeing), float(np.median(agreeing[:SHARED]))
    return found


def _by_scan(strand: Strand, probes: Mapping[Key, Dictionary], widely: bool) -> _Found[Key]:
    scanner, found = Scanner(strand.signal, next(iter(probes.values()))), {}
    for starts in (USUAL_STARTS, ANY_START)[: 1 + widely]:
        for name, probe in probes.items():
            scan = scanner.scan(probe, scouts_for(strand, probe), starts)
            if scan.rivals and scan.contrast >= CLEARER * scanner.clear:
                found[name] = scan.contrast, next(iter(scan.rivals)) + strand.signal.lead_in
        if found or strand.nats:
            break
    return found


def _codes(bases: np.ndarray) -> np.ndarray:
    """A number for each word along the last axis, or -1 if it has an unknown base."""
    count = bases.shape[-1] - WORD + 1
    codes = np.zeros((*bases.shape[:-1], count), np.int32)
    known = np.ones(codes.shape, bool)
    for place in range(WORD):
        letters = bases[..., place : place + count]
        codes, known = 4 * codes + letters, known & (letters < 4)
    return np.where(known, codes, -1)


def _words_of(probe: Dictionary) -> tuple[np.ndarray, np.ndarray]:
    """The words of its largest clades, sorted, and where each stands in the first that has it."""
    if probe not in _words:
        codes = _codes(np.asarray(probe.bases)[branches_of(probe).clades[:PROBES]])
        distinct, first = np.unique(codes, return_index=True)
        _words[probe] = distinct, first % codes.shape[1]
    return _words[probe]
