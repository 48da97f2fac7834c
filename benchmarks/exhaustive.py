"""What the search for a trace's spacing, strand, primer and offset leaves on the table.

    python -m benchmarks.exhaustive DATA [SET]... [--every N]

Every spacing from 3 to 40 points a base, both strands, all nine 16S primers and every offset are
scored, with none of the product's short cuts. The best of them are fitted to the end, and the one
with most evidence is set against the product's own fit. It takes some ten seconds a trace.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

import bcs_dask
from bcs_dask.cluster.connection import connect
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.readings.offset import ANY_START, Scanner
from bcs_dask.reconstruct.readings.rivals import draft
from bcs_dask.reconstruct.readings.strands import Strand, scouts_for
from bcs_dask.reconstruct.search import schedule
from bcs_dask.reconstruct.signal.calls import evened
from bcs_dask.reconstruct.signal.conditioning import signals_at
from bcs_dask.reference.primers import COMMON_PRIMERS
from benchmarks.bench import BLENDS, ISOLATES, PLATES, Bench
from benchmarks.isolates import embedded_dictionary
from benchmarks.tables import markdown

SPACINGS = np.geomspace(3, 40, 7)  # each is searched within a factor of two
SCOUTS = 96  # clades, besides those like the base calls
FITTED = 8
WITHIN = 0.01


def strands(channels: np.ndarray) -> Iterator[Strand]:
    seen = set()
    for spacing in SPACINGS:
        for signal, calls in map(evened, signals_at(channels, spacing)):
            # Neighbouring spacings find the same rhythm in the same stretch.
            if (key := round(20 * np.log(signal.bases))) not in seen:
                seen.add(key)
                yield Strand(signal, calls, 0, 0)
                yield Strand(signal.mirror(), calls.mirror(signal.bases), 0, 0)


def best_explained(channels: np.ndarray, dictionaries: list[Dictionary]) -> float:
    """Of the fit with most evidence; zero if none beats chance."""
    starts = []
    for strand in strands(channels.astype(np.float32)):
        scanner = Scanner(strand.signal, dictionaries[0])
        scanner.clear = 0
        for dictionary in dictionaries:
            largest = branches_of(dictionary).clades[:SCOUTS]
            scouts = np.union1d(largest, scouts_for(strand, dictionary))
            scan = scanner.scan(dictionary, scouts, ANY_START)
            starts += [(n, strand, scan, offset, dictionary) for offset, n in scan.rivals.items()]
    best = 0.0, 0.0
    for _, *start in sorted(starts, key=lambda start: -start[0])[:FITTED]:
        reading = draft(*start)
        if reading.evidence > 0:
            schedule.finish(reading.search)
            best = max(best, (reading.evidence, adequacy.explained(reading.search.mixture)))
    return best[1]


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("sets", nargs=-1, type=click.Choice([*PLATES, *BLENDS, *ISOLATES]))
@click.option("--every", default=1, help="Take only every so many traces.")
@click.option("--keep", type=click.Path(path_type=Path), help="A folder for the runs, to resume.")
def main(data: Path, sets: tuple[str, ...], every: int, keep: Path | None) -> None:
    rows = []
    with TemporaryDirectory() as scratch, connect():
        bench = Bench(data.resolve(), keep or Path(scratch))
        dictionaries = [embedded_dictionary(primer.name) for primer in COMMON_PRIMERS]
        for name in sets or [*PLATES, *BLENDS, *ISOLATES]:
            own, short = bench.solve(name)[1].set_index("sample")["explained"].fillna(0), []
            for sample in own.index[::every]:
                channels = bcs_dask.read_trace(data / name / f"{sample}.ab1")["signal"].values
                if (best := best_explained(channels, dictionaries)) > own[sample] + WITHIN:
                    short.append(f"{sample} ({own[sample]:.3f}, {best:.3f})")
            counts = {"traces": len(own.index[::every]), "short by 0.01": len(short)}
            rows.append({"data": name, **counts, "which": ", ".join(short)})
    print(markdown(rows))


if __name__ == "__main__":
    main()
