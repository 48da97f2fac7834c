"""The files that ship in the package. scripts/embed_references.py makes them."""

import lzma
from collections.abc import Iterator
from pathlib import Path

from bcs_dask.embedded import EMBEDDED, EMBEDDED_ITS

SETS = {
    EMBEDDED: ("refseq-16s", "refseq-archaea-16s", "organelle-ssu"),
    EMBEDDED_ITS: ("refseq-fungi-its",),
}
PROBES = {EMBEDDED: "probes-16s", EMBEDDED_ITS: "probes-its"}  # a few diverse, whole records

_FOLDER = Path(__file__).parent / "data"


def fasta_of(name: str) -> Path:
    return _FOLDER / f"{name}.fasta.xz"


def table_of(name: str) -> Path:
    return _FOLDER / f"{name}.taxonomy.tsv.xz"


def entries(name: str) -> Iterator[tuple[str, str, str, str]]:
    """Each record's id, header, sequence and lineage. These files need none of a user's checks."""
    pieces = lzma.decompress(fasta_of(name).read_bytes()).decode()[1:].split("\n>")
    rows = lzma.decompress(table_of(name).read_bytes()).decode().splitlines()[1:]
    for piece, row in zip(pieces, rows, strict=True):
        title, _, lines = piece.partition("\n")
        key, lineage = row.split("\t")
        yield key, title, lines.replace("\n", ""), lineage
