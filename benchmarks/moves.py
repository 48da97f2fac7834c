"""What each of the solver's moves is worth: the same traces with that one move switched off.

    python -m benchmarks.moves DATA [MOVE]...

DATA is the folder of real traces. Blends give the members found, those within one edit, and the
extra rows. The paper's mix gives its copies with all five species, and the pools
the median share explained.
"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from unittest.mock import patch

import click
import numpy as np
from scipy import ndimage
from threadpoolctl import threadpool_limits

import bcs_dask
from bcs_dask.batch.dictionaries.catalog import prepare_catalog
from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.reconstruct.sample import reconstruct
from benchmarks.bench import PAPERS_MIX, Row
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
GROUPS = {"crowd": PLAIN, "close": HARD, "ending": HARD, "novel": HARD}
# Of the time axis. One trace alone would not show how near the search is to a wrong answer.
STRETCHES = np.linspace(0.8, 1.2, 20)


def _blends(data: Path, group: str) -> str:
    counts: Counter = Counter()
    for folder, table, primer in GROUPS[group]:
        truth = read_truth(data / table)
        for sample, members in truth[truth["group"].str.startswith(group)].groupby("sample"):
            sequences, dictionary = list(members["sequence"]), embedded_dictionary(primer)
            if group == "novel":
                dictionary = without_records_near(sequences, primer)
            channels = bcs_dask.read_trace(data / folder / f"{sample}.ab1")["signal"].values
            counts.update(
                tally(sequences, [m.sequence for m in solve(channels, dictionary).members])
            )
    return f"{counts['found']}, {counts['near']} of {counts['members']}; {counts['extra']} extra"


def _papers_mix(data: Path) -> str:
    channels = bcs_dask.read_trace(data / PAPERS_MIX)["signal"].values.astype(float)
    accepted = read_truth(data / "paper/truth.tsv")["species"].str.split("|")
    whole = 0
    for stretch in STRETCHES:
        outcome = solve(ndimage.zoom(channels, (1, stretch), order=1), embedded_dictionary("1492R"))
        found = {member.species for member in outcome.members}
        whole += not any(found.isdisjoint(names) for names in accepted)
    return f"{whole} of {len(STRETCHES)}"


def _pools(data: Path) -> str:
    choice = ReferenceChoice(reference=(str(data / "physical/unedited.fasta"),))
    catalog, paths = prepare_catalog(None, choice, {("none", None)}), data.glob("physical/pools/*")
    outcomes = []
    for path in sorted(paths):
        read = catalog.read(path.name, bcs_dask.read_trace(path)["signal"].values, "none")
        outcomes.append(reconstruct([read], method="refined", probes={}))
    mixed = sum(outcome.call == "mixed" for outcome in outcomes)
    explained = np.nanmedian([outcome.explained for outcome in outcomes])
    return f"{mixed} of {len(outcomes)} mixed; {explained:.2f}"


def _without(data: Path, move: str) -> Row:
    switch = patch(f"bcs_dask.reconstruct.search.{move}", lambda search: False)
    with nullcontext() if move == NONE else switch, threadpool_limits(1):
        cells = {group: _blends(data, group) for group in GROUPS}
        return {"switched off": move, **cells, "paper": _papers_mix(data), "pools": _pools(data)}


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
