"""A made-up sample, solved only so that the solver gets compiled.

On a new installation that takes as long as building the first dictionary, and can go on beside it.
"""

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH, Records
from bcs_dask.dictionary.generate import draw_dictionary
from bcs_dask.outcome import Outcome
from bcs_dask.peaks.model import load_model
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.sample import reconstruct
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.simulate.traces import simulate_trace

COLUMNS = 8
CHANGED_EVERY = 70  # bases of one member, so that reading its own sequence is compiled too


def compile_solver() -> Outcome:
    rng, model = np.random.default_rng(0), load_model(None)
    bases = rng.integers(0, 4, (COLUMNS, READ_LENGTH), np.uint8)
    own = np.arange(COLUMNS, dtype=np.int32)
    arrays = {"bases": bases, "column_of_record": own, "cluster": own, "clade": own}
    arrays["lengths"] = np.full(COLUMNS, READ_LENGTH, np.int32)
    arrays["own_span"] = np.tile(np.array([0, READ_LENGTH], np.int16), (COLUMNS, 1))
    names = [f"Made up{number}" for number in own]
    lineages = [f"d__; p__; c__; o__; f__; g__Made; s__{name}" for name in names]
    records = Records(names, names, ["Made"] * COLUMNS, lineages)
    dictionary = draw_dictionary(resolve_primer("1492R"), model, records, arrays)
    changed = bases[1].copy()
    changed[::CHANGED_EVERY] ^= 1
    channels = simulate_trace([bases[0], changed], [0.6, 0.4], model, rng)
    return reconstruct([Read("", channels, dictionary)], method="refined", probes={})
