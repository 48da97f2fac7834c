"""The peak model: how the bases around a peak set its height and its distance from the last one."""

import hashlib
import io
import zipfile
import zlib
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from bcs_dask.errors import UsageError
from bcs_dask.version import __version__

FORMAT_VERSION = 1
K = 6  # a table's row is a 6-mer: the sum of code[i] * 4**i, where i = 0 is the earliest base
SCANS_PER_BASE = 12  # the paper's time axis
HEIGHT, SPACING = 0, 1  # the last axis of every table

_AUTHORS_DRIFT = 0.00036
_AUTHORS_COLUMNS = {"Height_Stats.txt": 2, "Positions_Stats.txt": 4}


@dataclass(frozen=True, eq=False)
class PeakModel:
    """Heights and spacings by context. Both are about 1."""

    # (6-mer, 2): the paper's tables, for the peak of the 6-mer's last base, before any drift.
    sixmers: np.ndarray
    # The paper's beta: by how many scans each spacing is longer than the one before.
    drift: float
    # (window, 6-mer, 2): terms that add up to a prediction from a wider context, which averages 1.
    terms: np.ndarray
    # (window,): where each window's last base lies, counted from the peak.
    window_ends: np.ndarray

    def narrowed(self) -> "PeakModel":
        """The model that predicts from the paper's tables as they are."""
        return PeakModel(self.sixmers, self.drift, self.sixmers[None], np.zeros(1, np.int64))

    @cached_property
    def digest(self) -> str:
        """A hash of the numbers, whichever file they came from."""
        numbers = (self.sixmers, self.drift, self.terms, self.window_ends)
        return hashlib.sha256(b"".join(np.asarray(n, "<f4").tobytes() for n in numbers)).hexdigest()

    @cached_property
    def padded_terms(self) -> np.ndarray:
        """``terms`` with rows in base 5, where an unknown base takes the mean of the four."""
        table = self.terms.reshape(-1, *[4] * K, 2)
        for axis in range(1, K + 1):
            table = np.concatenate([table, table.mean(axis, keepdims=True)], axis)
        return np.ascontiguousarray(table.reshape(-1, 5**K, 2), np.float32)

    def __reduce__(self) -> tuple[Any, ...]:
        # The padded tables are four times the size and quick to make again.
        return PeakModel, (self.sixmers, self.drift, self.terms, self.window_ends)


def load_model(path: str | Path | None = None) -> PeakModel:
    """The shipped model, a file from ``bcs train``, or a folder with the authors' two tables."""
    if path is None:
        return _shipped_model()
    path = Path(path)
    if path.is_dir():
        return _read_authors_tables(path)
    try:
        return parse_model(path.read_bytes(), str(path))
    except OSError as error:
        raise UsageError(
            f"Cannot read the peak model {path}: {error.strerror}. Check the path."
        ) from error


def encode_model(model: PeakModel) -> bytes:
    """The content of a model file, which is a NumPy ``.npz`` archive."""
    content = io.BytesIO()
    np.savez_compressed(
        content,
        format_version=FORMAT_VERSION,
        written_by=f"bcs-dask {__version__}",
        sixmers=model.sixmers,
        drift=model.drift,
        terms=model.terms,
        window_ends=model.window_ends,
    )
    return content.getvalue()


def parse_model(content: bytes, name: str) -> PeakModel:
    """The inverse of ``encode_model``. ``name`` is for messages."""
    not_a_model = UsageError(
        f"{name} is not a peak model, or is damaged. Give a file written by `bcs train`, "
        f"or a folder with {' and '.join(_AUTHORS_COLUMNS)}."
    )
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            version = int(stored["format_version"])
            if version > FORMAT_VERSION:
                raise UsageError(
                    f"The peak model {name} has format {version}, and this release reads up to "
                    f"{FORMAT_VERSION}. Upgrade bcs-dask."
                )
            model = PeakModel(
                stored["sixmers"].astype(np.float32),
                float(stored["drift"]),
                stored["terms"].astype(np.float32),
                stored["window_ends"].astype(np.int64),
            )
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise not_a_model from error
    if not _is_sound(model):
        raise not_a_model
    return model


@cache
def _shipped_model() -> PeakModel:
    shipped = files("bcs_dask.peaks") / "data" / "bigdye-v3.npz"
    return parse_model(shipped.read_bytes(), str(shipped))


def _read_authors_tables(folder: Path) -> PeakModel:
    columns = []
    for name, column in _AUTHORS_COLUMNS.items():
        try:
            values = np.loadtxt(folder / name, usecols=column, ndmin=1)
        except (OSError, ValueError) as error:
            raise UsageError(
                f"Cannot read {folder / name}. A folder given as the peak model must hold the "
                f"authors' tables, {' and '.join(_AUTHORS_COLUMNS)}."
            ) from error
        if len(values) != 4**K or not np.all(np.isfinite(values) & (values > 0)):
            raise UsageError(
                f"{folder / name} must have {4**K} rows, one for each 6-mer, with a positive "
                f"number in column {column + 1}. Copy the file again."
            )
        columns.append(values)
    sixmers = np.stack(columns, axis=1).astype(np.float32)
    terms = sixmers[None] / sixmers.mean(axis=0)
    return PeakModel(sixmers, _AUTHORS_DRIFT, terms, np.zeros(1, np.int64))


def _is_sound(model: PeakModel) -> bool:
    """The compiled loops check no bounds, so a file's shapes are checked here."""
    return (
        model.window_ends.ndim == 1
        and model.window_ends.size > 0
        and bool(np.all((model.window_ends >= -(2**8)) & (model.window_ends <= 2**8)))
        and model.sixmers.shape == (4**K, 2)
        and model.terms.shape == (len(model.window_ends), 4**K, 2)
        and all(np.isfinite(n).all() for n in (model.sixmers, model.terms, model.drift))
    )
