"""The peak model's errors on traces that it has not seen."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bcs_dask.peaks.learn import kmer_rows, learn_model
from bcs_dask.peaks.measure import MeasuredPeaks
from bcs_dask.peaks.model import HEIGHT, SPACING

PREDICTORS = ("no_context", "sixmer", "wide_context")
QUANTITIES = {"height": HEIGHT, "spacing": SPACING}
ALL = "(all)"
_MOST_FOLDS = 20  # each costs one training
_FOLDS_OF_ONE_SOURCE = 5


def make_folds(sources: Sequence[str]) -> dict[str, list[int]]:
    """The traces to leave out together: those of one source, where there are a few sources."""
    names = sorted(set(sources))
    traces = range(len(sources))
    if len(names) == 1:
        count = min(_FOLDS_OF_ONE_SOURCE, len(sources))
        return {f"part {fold + 1}": list(traces[fold::count]) for fold in range(count)}
    groups = [names[fold::_MOST_FOLDS] for fold in range(min(_MOST_FOLDS, len(names)))]
    return {", ".join(group): [i for i in traces if sources[i] in group] for group in groups}


def held_out_errors(traces: Sequence[MeasuredPeaks], left_out: Sequence[int]) -> np.ndarray:
    """(predictor, peak, quantity): measured less predicted, by a model of the other traces."""
    unseen = set(left_out)
    model = learn_model([trace for i, trace in enumerate(traces) if i not in unseen])
    contexts = np.concatenate([traces[i].contexts for i in left_out])
    values = np.concatenate([traces[i].values for i in left_out])
    sixmer = model.sixmers[kmer_rows(contexts, 0)]
    # Measured spacings are relative to their neighbours, so the table's allowance for drift goes.
    sixmer[:, SPACING] += 1 - model.sixmers[:, SPACING].mean()
    windows = zip(model.terms, model.window_ends, strict=True)
    wide = sum(table[kmer_rows(contexts, end)] for table, end in windows)
    return np.stack([values - 1, values - sixmer, values - wide])


def error_table(folds: Mapping[str, Sequence[int]], errors: Sequence[np.ndarray]) -> pd.DataFrame:
    """Root-mean-square errors for each fold, and in the last row for all peaks together."""
    sizes = [len(traces) for traces in folds.values()]
    rows = []
    for name, size, error in zip(
        [*folds, ALL], [*sizes, sum(sizes)], [*errors, np.concatenate(errors, axis=1)], strict=True
    ):
        spread = np.sqrt(np.mean(error**2, axis=1))
        rows.append(
            {"left_out": name, "traces": size, "peaks": error.shape[1]}
            | {
                f"{quantity}_{predictor}": spread[row, column]
                for quantity, column in QUANTITIES.items()
                for row, predictor in enumerate(PREDICTORS)
            }
        )
    return pd.DataFrame(rows)
