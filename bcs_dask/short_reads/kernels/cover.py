"""What each record would add to the explanation of several amplicons."""

import numpy as np

from bcs_dask.compiled import kernel


@kernel
def best_gains(
    chosen: np.ndarray, options: tuple, absences: np.ndarray, gains: np.ndarray, missed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each chosen record, its gain in nats at the best of a ladder of fractions, and that rung.

    In each amplicon a record takes the best of its ``options``, or is absent. These are each
    record's first option, and each option's amplicon, variant and price. ``gains`` is (variant,
    rung). Being absent costs the less of ``absences`` (record, amplicon) and ``missed`` (amplicon,
    rung).
    """
    starts, amplicons, variants, prices = options
    rungs = gains.shape[1]
    best, at = np.empty(len(chosen)), np.empty(len(chosen), np.int64)
    total, here = np.empty(rungs, np.float32), np.empty(rungs, np.float32)
    for n, record in enumerate(chosen):
        total[:] = 0
        option = starts[record]
        for amplicon in range(len(missed)):
            for rung in range(rungs):
                here[rung] = -min(absences[record, amplicon], missed[amplicon, rung])
            while option < starts[record + 1] and amplicons[option] == amplicon:
                row, price = gains[variants[option]], prices[option]
                for rung in range(rungs):
                    here[rung] = max(here[rung], row[rung] - price)
                option += 1
            for rung in range(rungs):
                total[rung] += here[rung]
        at[n] = 0
        for rung in range(rungs):
            if total[rung] > total[at[n]]:
                at[n] = rung
        best[n] = total[at[n]]
    return best, at
