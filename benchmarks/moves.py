"""What each of the solver's moves is worth: the same traces with that one move switched off.

    python -m benchmarks.moves DATA [MOVE]...

DATA is the folder of real traces. Cells give the members found, and those within one edit.
"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from unittest.mock import patch

import click
from threadpoolctl import threadpool_limits

import bcs_dask
from bcs_dask.batch.dictionaries.catalog import prepare_catalog
from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.reconstruct.sample import reconstruct
from benchmarks.bench import Row
from benchmarks.isolates import embedded_dictionary, read_truth
from benchmarks.refusals import solve
from benchmarks.sequences import tally, without_records_near
from benchmarks.tables import markdown

NONE = "none"
MOVES = (
    "families.recast",
    "families.split",
    "families.merge",
    "families.uncross",
    "twins.part",
    "twins.shift",
    "members.end_products",
    "polishing.polish",
    "polishing.graft",
    "window.lengthen",
)
# Each group of blends: its folder, its truth and its primer.
PLAIN = [("plain/blends", "plain/truth-blends.tsv", "27F")]
HARD = [(f"hard/{primer}", f"hard/truth-{primer}.tsv", primer) for primer in ("27F", "1492R")]
GROUPS = {"crowd12": PLAIN, "close": HARD, "ending": HARD, "novel": HARD}
EVERY = 4  # of the pools


def _blends(data: Path, group: str) -> str:
    counts: Counter = Counter()
    for folder, table, primer in GROUPS[group]:
        truth = read_truth(data / table)
        for sample, members in truth[truth["group"] == group].groupby("sample"):
            sequences, dictionary = list(members["sequence"]), embedded_dictionary(primer)
            if group == "novel":
                dictionary = without_records_near(sequences, primer)
            channels = bcs_dask.read_trace(data / folder / f"{sample}.ab1")["signal"].values
            counts.update(
                tally(sequences, [m.sequence for m in solve(channels, dictionary).members])
            )
    return f"{counts['found']}, {counts['near']} of {counts['members']}; {counts['extra']} extra"


def _pools(data: Path) -> str:
    choice = ReferenceChoice(reference=(str(data / "physical/unedited.fasta"),))
    catalog, paths = prepare_catalog(None, choice, {("none", None)}), data.glob("physical/pools/*")
    calls = []
    for path in sorted(paths)[::EVERY]:
        read = catalog.read(path.name, bcs_dask.read_trace(path)["signal"].values, "none")
        calls.append(reconstruct([read], method="refined", probes={}).call)
    return f"{calls.count('mixed')} of {len(calls)}"


def _without(data: Path, move: str) -> Row:
    switch = patch(f"bcs_dask.reconstruct.search.{move}", lambda search: False)
    with nullcontext() if move == NONE else switch, threadpool_limits(1):
        cells = {group: _blends(data, group) for group in GROUPS}
        return {"switched off": move, **cells, "pools called mixed": _pools(data)}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("moves", nargs=-1, type=click.Choice(MOVES))
def main(data: Path, moves: tuple[str, ...]) -> None:
    for primer in ("27F", "1492R"):
        embedded_dictionary(primer)
    with ProcessPoolExecutor() as pool:
        print(markdown(list(pool.map(partial(_without, data), [NONE, *(moves or MOVES)]))))


if __name__ == "__main__":
    main()
