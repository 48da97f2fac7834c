"""How often the names and fractions are right, on real traces.

    python -m benchmarks.accuracy DATA [PART]...

DATA is the folder of real traces. Every run has the default settings and the embedded reference.
The refined method is not told the primer.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
import pandas as pd

import bcs_dask
from bcs_dask.cluster.connection import connect
from bcs_dask.outcome import TRACE_BELOW
from bcs_dask.results.reading import abundance_table
from bcs_dask.simulate.scoring import score_tables
from bcs_dask.traces.abif import encode_abif
from benchmarks import known_members, mixtures, plates, refusals, sequences
from benchmarks.bench import BLENDS, ISOLATES, PAPERS_MIX, Bench, Row
from benchmarks.isolates import congeneric_pairs, embedded_dictionary, load_isolates
from benchmarks.tables import show

PAIRS = 20  # for each primer and distance
DISTANCES = {"3 to 9": range(3, 10), "10 or more": range(10, 200)}


def refined(bench: Bench) -> Iterator[Row]:
    """The refined method"""
    for name in [*BLENDS, *ISOLATES, PAPERS_MIX]:
        scores = score_tables(bench.solve(name)[0], bench.truth(name))
        for group in ["all", *scores.index[:-1]] if name in BLENDS else ["all"]:
            yield {"data": name, "group": group, **scores.loc[group]}


def paper(bench: Bench) -> Iterator[Row]:
    """The paper's method"""
    for name in [*BLENDS, *ISOLATES, PAPERS_MIX]:
        primer = "1510R" if name == PAPERS_MIX else name.split("/")[1]
        found = bench.solve(name, method="paper", primer=primer)[0]
        yield {"data": name, **score_tables(found, bench.truth(name)).loc["all"]}


def mix(bench: Bench) -> Iterator[Row]:
    """The paper's mix, a fifth each"""
    columns = ["label", "fraction", "label_confidence", "species"]
    yield from bench.solve(PAPERS_MIX)[0][columns].to_dict("records")


def calibration(bench: Bench) -> Iterator[Row]:
    """Intervals and primers"""
    for label, names in [*((name, [name]) for name in BLENDS), ("isolates", ISOLATES)]:
        judged, primers, counted = [], [], []
        for name in names:
            (found, samples), truth = bench.solve(name), bench.truth(name)
            judged.append(judge_rows(found, truth))
            major = found.loc[found["fraction"] >= TRACE_BELOW, "sample"].value_counts()
            counted += [major.get(sample) == len(own) for sample, own in truth.groupby("sample")]
            primers += list(samples["primer"] == name.split("/")[1])
        rows = pd.concat(judged)
        right = rows[rows["right"]]
        yield {
            "data": label,
            "intervals that hold": right["covered"].mean() if label in BLENDS else np.nan,
            "primer right": np.mean(primers),
            "as many rows of 4 % as members": np.mean(counted),
        }


def judge_rows(found: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """A row is right if its species or an alternative is accepted for a member of its sample."""
    rows = []
    for row in found.itertuples():
        names = {row.species, *filter(None, row.alternatives.split("|"))}
        members = truth[truth["sample"] == row.sample].itertuples()
        member = next((m for m in members if names & set(m.species.split("|"))), None)
        covered = bool(member) and row.fraction_low <= member.fraction <= row.fraction_high
        rows.append((row.label_confidence, bool(member), covered))
    return pd.DataFrame(rows, columns=["label_confidence", "right", "covered"])


def both(bench: Bench) -> Iterator[Row]:
    """Blends read from both ends, by one truth"""
    reads = {name: bench.solve(name)[0] for name in BLENDS} | {"both": bench.both_ends}
    for name, found in reads.items():
        yield {"reads": name, **score_tables(found, bench.truth("blends/both")).loc["all"]}


def congeners(bench: Bench) -> Iterator[Row]:
    """Pairs from one genus, blended from the isolates"""
    primers = [name.split("/")[1] for name in ISOLATES]
    isolates = {p: load_isolates(bench.data, embedded_dictionary(p)) for p in primers}
    for label, apart in DISTANCES.items():
        folder, truth = bench.scratch / f"pairs {label}", []
        folder.mkdir(exist_ok=True)
        for primer in primers:
            pairs = congeneric_pairs(isolates[primer], apart, PAIRS, np.random.default_rng(0))
            for number, (channels, members) in enumerate(pairs):
                (folder / f"{primer}-{number}.ab1").write_bytes(encode_abif(channels))
                truth += [(f"{primer}-{number}", m.species, share) for m, share in members]
        found = abundance_table(bcs_dask.run(folder, bench.scratch / f"solved {label}"))
        table = pd.DataFrame(truth, columns=["sample", "species", "fraction"])
        yield {
            "differences": label,
            **score_tables(found, table).loc["all"],
            "two rows": (
                found[found["fraction"] >= TRACE_BELOW].value_counts("sample") == 2
            ).mean(),
        }


def members(bench: Bench) -> Iterator[Row]:
    """Known members of the pond blends"""
    yield from known_members.measure(bench.data, bench.scratch)


def refused(bench: Bench) -> Iterator[Row]:
    """What must get no wrong name, and simulated traces"""
    yield from refusals.measure(bench.data, bench.scratch)


PARTS = {
    part.__name__: part
    for part in (
        *(refined, mix, calibration, both, congeners, members),
        *(plates.plates, plates.clinical, plates.fungi, plates.saved_again),
        *(mixtures.wells, mixtures.pools, mixtures.series),
        *(sequences.plain, sequences.hard, sequences.unknown, sequences.overlaps),
        *(refused, paper),
    )
}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--keep", type=click.Path(path_type=Path), help="A folder for the runs, to resume.")
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(data: Path, keep: Path | None, parts: tuple[str, ...]) -> None:
    with TemporaryDirectory() as scratch, connect():
        bench = Bench(data.resolve(), keep or Path(scratch))
        for part in map(PARTS.get, parts or PARTS):
            show(part.__doc__, part(bench))


if __name__ == "__main__":
    main()
