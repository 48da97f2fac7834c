"""A dictionary made in memory, without Dask: for small references."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary, Records
from bcs_dask.dictionary.columns import merge_reads, names_of
from bcs_dask.dictionary.cutting import cut_all, sequences_of
from bcs_dask.peaks.draw import paper_pssm
from bcs_dask.peaks.model import PeakModel
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.primers import Primer


def make_dictionary(
    records: Sequence[Record],
    primer: Primer,
    model: PeakModel,
    *,
    drop_near_duplicates: bool = False,
) -> Dictionary:
    arrays = merge_reads([cut_all(sequences_of(records), primer)], primer, drop_near_duplicates)
    return draw_dictionary(primer, model, names_of(records), arrays)


def draw_dictionary(
    primer: Primer, model: PeakModel, records: Records, arrays: Mapping[str, np.ndarray]
) -> Dictionary:
    """The dictionary of the reads in ``arrays``, with its peaks in memory."""
    positions, heights = predict_peaks(model, arrays["bases"])
    with_peaks = {**arrays, "positions": positions, "heights": heights}
    return assemble(primer, model, records, with_peaks, partial(paper_pssm, model, arrays["bases"]))


def draw_columns(bases: np.ndarray, model: PeakModel) -> dict[str, np.ndarray]:
    """All that the peak model says about some columns."""
    positions, heights = predict_peaks(model, bases)
    return {"positions": positions, "heights": heights, "pssm": paper_pssm(model, bases)}


def assemble(
    primer: Primer,
    model: PeakModel,
    records: Records,
    arrays: Mapping[str, np.ndarray],
    load_pssm: Callable[[], np.ndarray],
) -> Dictionary:
    return Dictionary(
        primer=primer,
        model=model,
        records=records,
        column_of_record=arrays["column_of_record"],
        own_span=arrays["own_span"],
        bases=arrays["bases"],
        lengths=arrays["lengths"],
        heights=arrays["heights"],
        positions=arrays["positions"],
        cluster=arrays["cluster"],
        clade=arrays["clade"],
        paper_pssm=load_pssm,
    )
