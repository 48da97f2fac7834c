"""Fit bcs_dask/reconstruct/grading/weights.json, on reads whose true bases are known.

    python -m scripts.calibrate_qualities DATA

``benchmarks.own_sequences`` checks the result on the pond isolates. Of those, only the late base
calls from 1492R are used here, as the other files have too few wrong ones to learn from.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from bcs_dask import read_trace
from bcs_dask.alignment import align, distance
from bcs_dask.reconstruct.grading.quality import BASELINE, WEIGHTS, Kind
from bcs_dask.reconstruct.grading.signs import Signs, called_signs, fitted_signs
from bcs_dask.reconstruct.identify.solved import SolvedRead, solve_alone
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.letters import to_letters
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.reference.sites import read_from_site
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.read import decode_trace
from bcs_dask.variants.differences import paired_places
from bcs_dask.variants.known_words import end_of_counted_runs
from benchmarks.isolates import embedded_dictionary, read_truth

ISOLATES = {
    "plates/food/*": "27F",
    "plates/v4/*": "515F",
    "isolates/1492R/skin*": "1492R",
    "isolates/1100R/*": "1100R",
}
ONLY_CALLED = {"isolates/1492R/pond*": "1492R", "plates/enteric/*": "27F"}
BLENDS = {"plain/blends": "27F", "hard/515F": "515F"}
TRUSTED = 30  # the quality from which a file's own call is taken for true
ALONE = 0.9  # the share of a strain that has its read to itself
SAME_STRAIN = 0.03  # of a member's bases, the most at which its row differs
CALLED_FROM = 600  # bases into a read. The calls serve only late in it, where peaks flow together.

Examples = Iterator[tuple[Kind, pd.DataFrame]]


def wrong_against(bases: np.ndarray, truth: bytes, trusted: np.ndarray | None = None) -> np.ndarray:
    """For each base: 1 if it is wrong or a base is missing beside it, 0 if right, else NaN."""
    own = to_letters(bases).ljust(len(bases), b"N")
    trusted = np.frombuffer(truth, np.uint8) != ord("N") if trusted is None else trusted
    # Either may go on beyond the other.
    found = align(truth, own, "infix") if len(truth) < len(own) else align(own, truth, "infix")
    wrong = np.full(len(own) + 1, np.nan)
    for steps, verdict in ((b"=", 0), (b"XID", 1)):
        here, there = found.pairs(steps)[:: -1 if len(truth) < len(own) else 1]
        wrong[here[trusted.take(there, mode="clip")]] = verdict
    return wrong[:-1]


def table(signs: Signs, wrong: np.ndarray, source: Path) -> pd.DataFrame:
    return pd.DataFrame(signs.doubts | {"wrong": wrong, "source": source.parent.name}).dropna()


def solved(path: Path, primer: str) -> SolvedRead | None:
    channels = choose_channels(decode_trace(path.read_bytes(), path.name)).signal
    return solve_alone(channels, embedded_dictionary(primer))


def from_isolates(data: Path) -> Examples:
    records = {record.id: record.sequence for record in read_references(["refseq"], [])}
    for pattern, primer in (ISOLATES | ONLY_CALLED).items():
        for path in sorted(data.glob(pattern)):
            read, trace = solved(path, primer), read_trace(path)
            if not read or read.strains[0].fraction < ALONE * read.mixture.fractions.sum():
                continue
            strain, calls = read.strains[0], to_letters(trace["call"].values)
            trusted = trace["quality"].values[: len(calls)] >= TRUSTED
            if pattern not in ONLY_CALLED:
                wrong = wrong_against(strain.bases, calls, trusted)
                yield "fitted", table(fitted_signs(strain, read.reading.strand), wrong, path)
            nearest = (records[strain.dictionary.records.ids[k]] for k in strain.records())
            gene = read_from_site(max(nearest, key=len).encode(), resolve_primer(primer))
            if gene and not len(strain.edited):  # so it has the runs of that record
                yield "called", late_calls(read, calls, trusted, gene, path)


def late_calls(
    read: SolvedRead, calls: bytes, trusted: np.ndarray, gene: bytes, path: Path
) -> pd.DataFrame:
    """A doubtful call of the file's is taken for true where the nearest record agrees with it.

    Files miscount late runs even at a high quality, so the record has the say on those.
    """
    strand, primer = read.reading.strand, read.strains[0].dictionary.primer
    signs, positions = called_signs(strand, primer), strand.calls.positions
    wrong, by_any_call = (wrong_against(signs.bases, calls, each) for each in (trusted, None))
    is_confirmed = np.isnan(wrong) & (by_any_call == wrong_against(signs.bases, gene))
    wrong[is_confirmed] = by_any_call[is_confirmed]
    own = to_letters(signs.bases).ljust(len(wrong), b"N")
    ours, theirs = paired_places(own.decode(), gene.decode())
    wrong[ours[1:][np.diff(ours - theirs) != 0]] = 1
    wrong[(positions < CALLED_FROM) | (positions > strand.readable.positions.max(initial=0))] = (
        np.nan
    )
    # No call is used past a miscounted run.
    first = np.searchsorted(positions, CALLED_FROM)
    wrong[first + end_of_counted_runs(own[first:].decode(), primer) :] = np.nan
    return table(signs, wrong, path)


def from_blends(data: Path) -> Examples:
    for folder, primer in BLENDS.items():
        parent, name = folder.split("/")
        for sample, members in read_truth(data / parent / f"truth-{name}.tsv").groupby("sample"):
            path = data / folder / f"{sample}.ab1"
            read = solved(path, primer)
            if not read or members["group"].iloc[0] in ("one", "two", "few"):
                continue
            for strain in read.strains:
                own, truths = to_letters(strain.bases), members["sequence"].str.encode("ascii")
                apart, truth = min((distance(t, own, "infix") / len(t), t) for t in truths)
                if apart <= SAME_STRAIN:
                    wrong = wrong_against(strain.bases, truth)
                    yield "fitted", table(fitted_signs(strain, read.reading.strand), wrong, path)


def examples(data: Path) -> dict[Kind, pd.DataFrame]:
    found = [*from_isolates(data), *from_blends(data)]
    return {kind: pd.concat(t for k, t in found if k == kind) for kind, _ in found}


def fitted_weights(known: pd.DataFrame) -> dict[str, float]:
    signs = known.drop(columns=["wrong", "source"]).astype(float)
    model = LogisticRegression(C=10, max_iter=2000, tol=1e-7).fit(signs, known["wrong"])
    weights = zip([BASELINE, *signs], [*model.intercept_, *model.coef_[0]], strict=True)
    return {name: round(float(weight), 3) for name, weight in weights}


if __name__ == "__main__":
    weights = {kind: fitted_weights(known) for kind, known in examples(Path(sys.argv[1])).items()}
    WEIGHTS.write_text(json.dumps(weights, indent=1) + "\n")
