"""A dictionary small enough to send: the reads, names and model, without the peaks they give."""

import zipfile
from pathlib import Path

import numpy as np

from bcs_dask.dictionary.layout import PEAKS, READS
from bcs_dask.dictionary.store import HEADER_FILE, MODEL_FILE
from bcs_dask.peaks.model import load_model
from bcs_dask.peaks.predict import predict_peaks

_PACKED = (HEADER_FILE, MODEL_FILE, *(f"{name}.npy" for name in READS))


def pack_compact(unpacked: Path, compact: Path) -> None:
    with zipfile.ZipFile(compact, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in _PACKED:
            archive.write(unpacked / name, name)


def unpack_compact(compact: Path, unpacked: Path) -> None:
    with zipfile.ZipFile(compact) as archive:
        archive.extractall(unpacked, _PACKED)
    peaks = predict_peaks(load_model(unpacked / MODEL_FILE), np.load(unpacked / "bases.npy"))
    for name, values in zip(PEAKS, peaks, strict=True):
        np.save(unpacked / f"{name}.npy", values)
