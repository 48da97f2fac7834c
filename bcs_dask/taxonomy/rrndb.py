"""The shipped table of rrnDB 5.9 (Stoddard and others, 2015): 16S copies in finished genomes."""

import lzma
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_TABLE = Path(__file__).with_name("copy-numbers.tsv.xz")


class Row(NamedTuple):
    rank: str
    name: str
    size: int  # the genomes of a species, or the taxa below any other
    mean: float
    deviation: float


def genomes_of_species() -> dict[str, int]:
    return {row.name: row.size for row in rows() if row.rank == "species"}


def rows() -> Iterator[Row]:
    for line in lzma.decompress(_TABLE.read_bytes()).decode().splitlines()[1:]:
        _, rank, name, count, _, mean, deviation = line.split("\t")
        yield Row(rank, name, int(count), float(mean), float(deviation))
