"""A few diverse genes as each common primer reads them: enough to tell a trace's primer."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from bcs_dask.cache import cached, content_key
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.dictionary.columns import merge_reads, names_of
from bcs_dask.dictionary.cutting import Completion, cut_reads, find_sites, sequences_of
from bcs_dask.dictionary.generate import draw_dictionary
from bcs_dask.dictionary.layout import READS
from bcs_dask.dictionary.relatives import Relatives
from bcs_dask.embedded import EMBEDDED
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.genes import gene_of, probe_records
from bcs_dask.reference.primers import DETECTED_PRIMERS, Primer


class _Probes(Mapping[str, Dictionary]):
    """Each is drawn when it is first asked for, as a read with a stated primer seldom needs any."""

    def __init__(self, model: PeakModel) -> None:
        self._model, self._primers = model, {primer.name: primer for primer in DETECTED_PRIMERS}
        self._drawn: dict[str, Dictionary] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._primers)

    def __len__(self) -> int:
        return len(self._primers)

    def __getitem__(self, name: str) -> Dictionary:
        if name not in self._drawn:
            primer = self._primers[name]
            arrays = {array: _stored()[f"{name}/{array}"] for array in READS}
            records = names_of(_records(primer))
            self._drawn[name] = draw_dictionary(primer, self._model, records, arrays)
        return self._drawn[name]


_by_model: dict[str, _Probes] = {}


def primer_probes(model: PeakModel) -> Mapping[str, Dictionary]:
    """For the name of each primer that is detected, a small dictionary of its gene."""
    return _by_model.setdefault(model.digest, _Probes(model))


def probe_sequences(primer: Primer) -> list[bytes]:
    return sequences_of(_records(primer))


def _records(primer: Primer) -> list[Record]:
    return probe_records(gene_of(primer) or EMBEDDED)


@cache
def _stored() -> dict[str, np.ndarray]:
    with np.load(cached(f"probes/{content_key(DETECTED_PRIMERS)}.npz", _write)) as stored:
        return dict(stored)


def _write(path: Path) -> None:
    arrays: dict = {}
    for primer in DETECTED_PRIMERS:
        sequences = probe_sequences(primer)
        completion = Completion(Relatives(find_sites(sequences, primer).firm))
        merged = merge_reads([cut_reads(sequences, primer, completion)], primer)
        arrays |= {f"{primer.name}/{name}": merged[name] for name in READS}
    with path.open("wb") as file:
        np.savez(file, **arrays)
