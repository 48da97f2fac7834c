"""Make the table of former names, from records that were named before their species moved.

    blastdbcmd -db /usr/share/ncbi/data/Combined16SrRNA -entry all -out old.fasta
    python scripts/former_names.py old.fasta

The database is that of Debian's ncbi-rrna-data. A name that the embedded reference lacks is a
former name of the species that has its epithet and its sequence.
"""

import lzma
import statistics
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from bcs_dask.alignment import distance
from bcs_dask.embedded import EMBEDDED
from bcs_dask.reference import shipped
from bcs_dask.reference.fasta import Record, read_references
from bcs_dask.reference.letters import reverse_complement
from bcs_dask.taxonomy.names import epithet_stem

# Edits for each base. Old sequences have errors, so between the first two nothing is sure.
SAME, OTHER, OTHER_GENE = 0.015, 0.035, 0.35
WINDOW, WINDOWS = 200, 7  # The median over them is not swayed by a record that is cut short.
SHORTEST = 1000  # bases
MOST_RECORDS = 5  # of one name


def main(path: str) -> None:
    current = by_species(read_references([EMBEDDED]))
    older = by_species(read_references([path]))
    rows = sorted(former_names(older, current))
    # A namesake matters only where a move could be inferred: from a genus of the reference's.
    genera = {name.split()[0] for name in (*current, *(old for old, new in rows if new))}
    rows = [(old, new) for old, new in rows if old.split()[0] in genera]
    text = "".join(f"{old}\t{new}\n" for old, new in rows)
    shipped.FORMER_NAMES.write_bytes(lzma.compress(text.encode()))
    print(f"{sum(bool(new) for _, new in rows):,} former names, of {len(rows):,} with namesakes")


def by_species(records: Iterable[Record]) -> dict[str, list[bytes]]:
    sequences = defaultdict(list)
    for record in records:
        if epithet_stem(record.species) and len(record.sequence) >= SHORTEST:
            sequences[record.species].append(record.sequence.encode())
    return sequences


def former_names(
    older: dict[str, list[bytes]], current: dict[str, list[bytes]]
) -> Iterator[tuple[str, str]]:
    namesakes = defaultdict(list)
    for species in current:
        namesakes[epithet_stem(species)].append(species)
    for old, sequences in older.items():
        if old in current or not (candidates := namesakes[epithet_stem(old)]):
            continue
        nearest = [
            min((apart(sequence, current[new]), new) for new in candidates)
            for sequence in sequences[:MOST_RECORDS]
        ]
        votes = Counter(new for share, new in nearest if share <= SAME)
        if len(votes) == 1:
            yield old, next(iter(votes))
        elif OTHER < min(nearest)[0] < OTHER_GENE:
            yield old, ""


def apart(sequence: bytes, others: list[bytes]) -> float:
    starts = range(0, min(len(sequence) - WINDOW, WINDOWS * WINDOW), WINDOW)
    edits = min(
        statistics.median(
            distance(strand[start : start + WINDOW], other, "infix", iupac=True) for start in starts
        )
        for strand in (sequence, reverse_complement(sequence))
        for other in others[:MOST_RECORDS]
    )
    return edits / WINDOW


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
