"""A few diverse genes as each common primer reads them: enough to tell a trace's primer."""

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

_by_model: dict[str, dict[str, Dictionary]] = {}


def primer_probes(model: PeakModel) -> dict[str, Dictionary]:
    """For the name of each primer that is detected, a small dictionary of its gene."""
    if model.digest not in _by_model:
        stored = _stored()
        _by_model[model.digest] = {
            primer.name: draw_dictionary(
                primer,
                model,
                names_of(_records(primer)),
                {name: stored[f"{primer.name}/{name}"] for name in READS},
            )
            for primer in DETECTED_PRIMERS
        }
    return _by_model[model.digest]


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
