"""What a user would otherwise do: BLAST each read's trimmed base calls against the reference.

    python -m benchmarks.blast DATA

Needs blastn and makeblastdb (Debian's ncbi-blast+). Both programs get two cores, a ready database
and no primer. The labels come from base calls too, which favours BLAST.
"""

import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from bcs_dask.embedded import EMBEDDED
from bcs_dask.reference.fasta import read_references
from benchmarks.bench import ISOLATES, PLATES, Bench, Row
from benchmarks.isolates import genera_in, trimmed_calls
from benchmarks.plates import largest_rows
from benchmarks.speed import bcs
from benchmarks.tables import markdown

SHORTEST = 50  # trimmed calls that are worth a search


def best_hits(traces: Path, database: Path, species: list[str]) -> dict[str, str]:
    files = sorted(traces.glob("*.ab1"))
    calls = enumerate(map(trimmed_calls, files))
    query = "".join(f">{number}\n{own}\n" for number, own in calls if len(own) >= SHORTEST)
    command = ["blastn", "-db", str(database), "-num_threads", "2", "-max_target_seqs", "5"]
    command += ["-outfmt", "6 qseqid sseqid"]
    lines = subprocess.run(command, input=query, capture_output=True, text=True, check=True).stdout
    hits = (map(int, line.split()) for line in reversed(lines.splitlines()))
    return {files[file].stem: species[record] for file, record in hits}


def figures(named: dict[str, str], labels: dict[str, str], seconds: float) -> Row:
    pairs = [(named[sample], accepted) for sample, accepted in labels.items() if sample in named]
    return {
        "labelled": len(labels),
        "species right": sum(own in accepted.split("|") for own, accepted in pairs),
        "genus right": sum(own.split()[0] in genera_in(accepted) for own, accepted in pairs),
        "others named": len(named.keys() - labels.keys()),
        "seconds": f"{seconds:.1f}",
    }


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    records, rows = read_references([EMBEDDED]), []
    with TemporaryDirectory() as folder:
        bench, database = Bench(data.resolve(), Path(folder)), Path(folder, "reference.fasta")
        database.write_text("".join(f">{k}\n{r.sequence}\n" for k, r in enumerate(records)))
        make = ["makeblastdb", "-dbtype", "nucl", "-in", str(database)]
        subprocess.run(make, capture_output=True, check=True)
        for name in [*ISOLATES, *PLATES, "plates/food"]:
            labels = dict(bench.truth(name).dropna(subset="species")[["sample", "species"]].values)
            start = time.perf_counter()
            hits = best_hits(data / name, database, [record.species for record in records])
            seconds = time.perf_counter() - start
            rows.append({"data": name, "by": "BLAST", **figures(hits, labels, seconds)})
            first = sorted((data / name).glob("*.ab1"))[:2]
            bcs("run", *first, "--out", bench.scratch / "warm" / name)
            seconds = bcs("run", data / name, "--workers", 2, "--out", bench.folder(name))[0]
            ours = largest_rows(bench.solve(name)[0])["species"].to_dict()
            rows.append({"data": name, "by": "bcs", **figures(ours, labels, seconds)})
    print(markdown(rows))


if __name__ == "__main__":
    main()
