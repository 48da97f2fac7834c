"""How right the members' own sequences are.

The truth is each member's own base calls, which have errors of their own.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

import bcs_dask
from bcs_dask.alignment import Alignment, align, distance
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.kernels.calls import shared_words
from bcs_dask.reference.letters import to_codes, to_letters
from bcs_dask.variants.overlap import other_strand, overlap_of
from benchmarks.bench import CONFIDENT, Bench, Row
from benchmarks.isolates import embedded_dictionary, trimmed_calls, without
from benchmarks.refusals import solve

HARD = ["hard/1492R", "hard/27F", "hard/515F"]
FOUND, TAKEN_OUT = 0.03, 0.02  # shares of differing bases


def _aligned(truth: str, sequence: str) -> tuple[Alignment, str]:
    strands = (sequence, other_strand(sequence))
    found = (
        align(truth.encode(), one.upper().replace("N", "A").encode(), "infix", iupac=True)
        for one in strands
    )
    return min(zip(found, strands, strict=True), key=lambda pair: pair[0].edits)


def tally(members: Sequence[str], rows: Sequence[str]) -> Counter:
    """Members and rows are paired one to one, the nearest first."""
    pairs = {
        (m, r): _aligned(members[m], rows[r])
        for m, r in product(*map(range, map(len, (members, rows))))
    }
    counts, taken = Counter(samples=1, members=len(members), extra=len(rows)), set()
    for (member, row), (found, letters) in sorted(pairs.items(), key=lambda p: p[1][0].edits):
        if found.edits <= FOUND * len(members[member]) and taken.isdisjoint({member, ~row}):
            taken |= {member, ~row}
            counts.update(found=1, near=found.edits <= 1, exact=not found.edits, extra=-1)
            places = found.pairs(b"XID")[1]
            wrong = sum(letters[place].isupper() for place in places if 0 < place < len(letters))
            counts.update(sure=sum(map(str.isupper, letters[found.start : found.end])), wrong=wrong)
    return counts


def _figures(counts: Counter) -> Row:
    shares = {name: counts[name] / counts["members"] for name in ("found", "near", "exact")}
    return {
        "members": counts["members"],
        **shares,
        "extra rows": counts["extra"] / counts["samples"],
        "upper case wrong": f"{counts['wrong']} of {counts['sure']}",
    }


def hard(bench: Bench) -> Iterator[Row]:
    """Sequences of the hard blends"""
    for pool in (False, True):
        groups: dict[str, Counter] = {}
        for name in HARD:
            found = bench.solve(name, pool=pool)[0]
            for sample, members in bench.truth(name).groupby("sample"):
                rows = found.loc[found["sample"] == sample, "sequence"]
                counts = tally(list(members["sequence"]), list(rows))
                for group in (members["group"].iloc[0], "all"):
                    groups.setdefault(group, Counter()).update(counts)
        yield from ({"pooled": pool, "group": g, **_figures(groups[g])} for g in sorted(groups))


def plain(bench: Bench) -> Iterator[Row]:
    """Sequences of the blends of uncleaned signal"""
    found, groups = bench.solve("plain/blends", pool=False)[0], {}
    for sample, members in bench.truth("plain/blends").groupby("sample"):
        counts = tally(
            list(members["sequence"]), list(found["sequence"][found["sample"] == sample])
        )
        for group in (members["group"].iloc[0], "all"):
            groups.setdefault(group, Counter()).update(counts)
    yield from ({"group": group, **_figures(groups[group])} for group in sorted(groups))


@cache
def _columns_near(sequence: str, primer: str) -> list[int]:
    bases, limit = embedded_dictionary(primer).bases, int(TAKEN_OUT * len(sequence))
    shared = shared_words(to_codes(sequence.encode()), bases, np.arange(len(bases)))
    return [
        column
        for column in np.flatnonzero(shared > len(sequence) / 2)
        if distance(sequence.encode(), to_letters(bases[column]), "infix", limit=limit, iupac=True)
        <= limit
    ]


def without_records_near(sequences: Sequence[str], primer: str) -> Dictionary:
    """The embedded dictionary, less every record within 2 % of one of these."""
    whole = embedded_dictionary(primer)
    near = [column for sequence in sequences for column in _columns_near(sequence, primer)]
    return without(whole, np.isin(whole.column_of_record, near))


def unknown(bench: Bench) -> Iterator[Row]:
    """The novel blends, with every record within 2 % of a member taken out"""
    counts: Counter = Counter()
    for name in HARD:
        primer, truth = name.split("/")[1], bench.truth(name)
        for sample, members in truth[truth["group"] == "novel"].groupby("sample"):
            channels = bcs_dask.read_trace(bench.data / name / f"{sample}.ab1")["signal"].values
            rows = solve(channels, without_records_near(list(members["sequence"]), primer)).members
            counts.update(tally(list(members["sequence"]), [row.sequence for row in rows]))
            counts["confident"] += sum(
                r.rank == "species" and r.confidence >= CONFIDENT for r in rows
            )
    yield {**_figures(counts), "confident species": counts["confident"]}


def overlaps(bench: Bench) -> Iterator[Row]:
    """Isolates read from 27F and from 1492R: differences between the two, where ours overlap"""
    ends = ["isolates/27F", "isolates/1492R"]
    ours = [bench.solve(name, pool=False)[0].groupby("sample")["sequence"].first() for name in ends]
    counts: Counter = Counter()
    for sample, pair in pd.concat(ours, axis=1, join="inner").iterrows():
        if overlap := overlap_of(*pair):
            stretch = "".join(own or its for own, its in overlap.columns).upper().encode()
            calls = [trimmed_calls(bench.data / name / f"{sample}.ab1") for name in ends]
            parts = []
            for own in (calls[0].encode(), other_strand(calls[1]).encode()):
                found = align(stretch, own, "infix")
                parts += [own[found.start : found.end]] * (found.edits < len(stretch) / 5)
            if len(parts) == 2:
                ours_differ = len(overlap.differences())
                counts.update(isolates=1, bases=len(stretch), ours=ours_differ)
                counts["the files' calls"] += distance(*parts)
    yield dict(counts)
