"""A few diverse 16S genes as each common primer reads them: enough to tell a trace's primer."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple
from functools import cache
from pathlib import Path

import numpy as np

from bcs_dask.cache import cached, content_key
from bcs_dask.dictionary.arrays import Dictionary, Records
from bcs_dask.dictionary.columns import merge_reads, names_of
from bcs_dask.dictionary.cutting import cut_all, sequences_of
from bcs_dask.dictionary.generate import draw_dictionary
from bcs_dask.dictionary.layout import READS
from bcs_dask.embedded import EMBEDDED
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reference.fasta import Record, read_references
from bcs_dask.reference.letters import BASES
from bcs_dask.reference.primers import COMMON_PRIMERS, Primer
from bcs_dask.reference.sites import read_from_site
from bcs_dask.taxonomy.lineage import FAMILY, PHYLUM, split_lineage

PROBES = 64
_FROM_PHYLA = 16  # the largest phyla each get one, whatever the size of their families

_by_model: dict[str, dict[str, Dictionary]] = {}


def primer_probes(model: PeakModel) -> dict[str, Dictionary]:
    """For each common primer's name, a dictionary of the same records."""
    if model.digest not in _by_model:
        stored = _stored()
        records = Records(*json.loads(stored["names"].item()))
        _by_model[model.digest] = {
            primer.name: draw_dictionary(
                primer, model, records, {name: stored[f"{primer.name}/{name}"] for name in READS}
            )
            for primer in COMMON_PRIMERS
        }
    return _by_model[model.digest]


def probe_sequences() -> list[bytes]:
    return _stored()["sequences"].tolist()


def binds_16s(primer: Primer) -> bool:
    """Whether the primer has a site in any of these genes."""
    return primer in COMMON_PRIMERS or any(
        read_from_site(sequence, primer) for sequence in probe_sequences()
    )


@cache
def _stored() -> dict[str, np.ndarray]:
    with np.load(cached(f"probes/{content_key(PROBES, COMMON_PRIMERS)}.npz", _write)) as stored:
        return dict(stored)


def _write(path: Path) -> None:
    records = _diverse(read_references([EMBEDDED]))
    sequences = sequences_of(records)
    arrays: dict = {"names": json.dumps(astuple(names_of(records))), "sequences": sequences}
    for primer in COMMON_PRIMERS:
        merged = merge_reads([cut_all(sequences, primer)], primer)
        arrays |= {f"{primer.name}/{name}": merged[name] for name in READS}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def _diverse(records: Sequence[Record]) -> list[Record]:
    """One whole gene from each of the largest families, and from each of the largest phyla."""
    families: dict[tuple[str, str], list[Record]] = {}
    phyla: Counter[str] = Counter()
    for record in records:
        names = split_lineage(record.lineage)
        if names[PHYLUM] and names[FAMILY]:
            families.setdefault((names[PHYLUM], names[FAMILY]), []).append(record)
            phyla[names[PHYLUM]] += 1
    by_size = sorted(families, key=lambda family: -len(families[family]))
    largest_of_phyla = [
        next(family for family in by_size if family[0] == phylum)
        for phylum, _ in phyla.most_common(_FROM_PHYLA)
    ]
    chosen: list[Record] = []
    for family in dict.fromkeys(largest_of_phyla + by_size):
        genera = Counter(record.genus for record in families[family])
        typical_first = sorted(families[family], key=lambda record: -genera[record.genus])
        if whole := next(filter(_is_whole, typical_first), None):
            chosen.append(whole)
        if len(chosen) == PROBES:
            break
    return chosen


def _is_whole(record: Record) -> bool:
    sequence = record.sequence.encode()
    return set(record.sequence) <= set(BASES) and all(
        read_from_site(sequence, primer) for primer in COMMON_PRIMERS
    )
