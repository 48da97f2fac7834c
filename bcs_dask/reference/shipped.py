"""The files that ship in the package. Those in scripts/ make them."""

import lzma
from collections.abc import Iterator
from pathlib import Path

from bcs_dask.embedded import EMBEDDED, EMBEDDED_ITS

FURTHER_STRAINS = "genbank-16s"  # not type strains; see scripts/supplement_reference.py
SETS = {
    EMBEDDED: ("refseq-16s", "refseq-archaea-16s", "organelle-ssu", FURTHER_STRAINS),
    EMBEDDED_ITS: ("refseq-fungi-its",),
}
PROBES = {EMBEDDED: "probes-16s", EMBEDDED_ITS: "probes-its"}  # a few diverse, whole records

_FOLDER = Path(__file__).parent / "data"
FORMER_NAMES = _FOLDER / "former-names.tsv.xz"


def fasta_of(name: str) -> Path:
    return _FOLDER / f"{name}.fasta.xz"


def table_of(name: str) -> Path:
    return _FOLDER / f"{name}.taxonomy.tsv.xz"


def lineages(name: str) -> Iterator[str]:
    return (row.split("\t")[1] for row in _lines(table_of(name))[1:])


def former_names() -> dict[str, str]:
    """Older names with the species that each is now; none where a namesake is another organism."""
    return dict(row.split("\t") for row in _lines(FORMER_NAMES))


def _lines(path: Path) -> list[str]:
    return lzma.decompress(path.read_bytes()).decode().splitlines()


def entries(name: str) -> Iterator[tuple[str, str, str, str]]:
    """Each record's id, header, sequence and lineage. These files need none of a user's checks."""
    pieces = lzma.decompress(fasta_of(name).read_bytes()).decode()[1:].split("\n>")
    rows = _lines(table_of(name))[1:]
    for piece, row in zip(pieces, rows, strict=True):
        title, _, lines = piece.partition("\n")
        key, lineage = row.split("\t")
        yield key, title, lines.replace("\n", ""), lineage
