"""Pure traces in, a peak model out."""

import logging
import os
import posixpath
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bcs_dask.cluster.connection import connect
from bcs_dask.cluster.stream import Progress, map_tasks
from bcs_dask.errors import BcsError, TraceError, UsageError
from bcs_dask.inputs.trace_files import TraceFile, find_traces
from bcs_dask.peaks.figure import draw_model, encode_png
from bcs_dask.peaks.learn import learn_model
from bcs_dask.peaks.measure import MeasuredPeaks, measure_peaks
from bcs_dask.peaks.model import encode_model
from bcs_dask.peaks.validate import error_table, held_out_errors, make_folds
from bcs_dask.results.folder import Folder
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.dataset import Trace
from bcs_dask.traces.raw_channels import laid_on
from bcs_dask.traces.read import decode_trace

logger = logging.getLogger(__name__)

_FEWEST_TRACES = 2  # one to learn from and one to test on


def train(
    traces: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    config: str | Path | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Learn a peak model, and return its errors with each source left out in turn.

    Parameters
    ----------
    traces
        Base-called traces of single templates. Those in one folder count as one source.
    out
        The model's file. The errors go to ``out`` + ".tsv", and ``out`` + ".png" draws them and the
        tables.
    workers, scheduler, config, progress
        As for `run`.

    Examples
    --------
    >>> train("pure-traces", "lab-model.npz")  # doctest: +SKIP
    """
    files, notes = find_traces([traces] if isinstance(traces, str | Path) else traces)
    folder, name = _model_place(out, files)
    for note in notes:
        logger.info(note)
    with connect(workers=workers, scheduler=scheduler, config=config) as client:
        results = map_tasks(client, _measure, files, progress=progress, stage="Measuring peaks")
        peaks, sources = _usable(files, results)
        folds = make_folds(sources)
        held_out = partial(held_out_errors, peaks)
        errors = map_tasks(client, held_out, folds.values(), progress=progress, stage="Testing")
    model = learn_model(peaks)
    table = error_table(folds, errors)
    folder.write(
        {
            f"{name}.tsv": table.to_csv(sep="\t", index=False, float_format="%.4f").encode(),
            f"{name}.png": encode_png(draw_model(model, np.concatenate(errors, axis=1))),
            name: encode_model(model),
        }
    )
    return table


def _model_place(out: str | Path, files: Sequence[TraceFile]) -> tuple[Folder, str]:
    location = os.path.expanduser(out)
    parent, name = posixpath.split(location.replace(os.sep, "/"))
    folder = Folder(parent or ".")
    if not name or folder.fs.isdir(folder.path(name)):
        raise UsageError(f"{out} is a folder. Give a file for the model, such as model.npz.")
    if any(file.source == os.path.abspath(location) for file in files):
        raise UsageError(f"{out} is one of the traces. Give another file for the model.")
    return folder, name


def _measure(file: TraceFile) -> MeasuredPeaks | str:
    """The file's peaks, or why it has none."""
    try:
        trace = decode_trace(file.read_bytes(), file.name)
    except TraceError as error:
        return str(error)
    try:
        return measure_peaks(_uncleaned(trace).to_dataset())
    except TraceError as error:
        return f"{file.name}: {error}"


def _uncleaned(trace: Trace) -> Trace:
    """With its raw channels where those can be had, as no facility's software has touched them."""
    laid = None if trace.raw is None else laid_on(trace.raw, trace.signal)
    if laid is None and choose_channels(trace, "analysed").is_cleaned:
        raise TraceError(
            "its signal was cleaned, which evens out the heights that are to be learnt."
        )
    return trace if laid is None else trace._replace(signal=laid)


def _usable(
    files: Sequence[TraceFile], results: Sequence[MeasuredPeaks | str]
) -> tuple[list[MeasuredPeaks], list[str]]:
    """The measured traces, and for each its folder, named from where the folders part."""
    peaks, folders = [], []
    for file, result in zip(files, results, strict=True):
        if isinstance(result, str):
            logger.warning(f"Left out {result}")
        else:
            peaks.append(result)
            folders.append(file.parts[:-1])
    if len(peaks) < _FEWEST_TRACES:
        raise BcsError(
            f"{len(peaks)} of {len(files)} traces can be learnt from, and at least "
            f"{_FEWEST_TRACES} are needed. Give clean, base-called traces of single templates: "
            "a hundred or more, of different sequences, make a good model."
        )
    shared = len(os.path.commonprefix(folders))
    return peaks, ["/".join(folder[shared:]) or "." for folder in folders]
