"""A dictionary in the cache: plain arrays, which the workers of a machine map and share."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from bcs_dask.cache import cached, remove
from bcs_dask.dictionary.arrays import Dictionary, Records
from bcs_dask.dictionary.generate import assemble
from bcs_dask.dictionary.layout import COLUMNS_PER_CHUNK, READS
from bcs_dask.peaks.draw import paper_pssm
from bcs_dask.peaks.model import PeakModel, encode_model, parse_model
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reference.primers import Primer

HEADER_FILE, NAMES_FILE, MODEL_FILE = "header.json", "names.json", "model.npz"
_NOTES_FILE = "notes.json"
# The peaks follow from these.
SOURCE_FILES = (HEADER_FILE, NAMES_FILE, MODEL_FILE, *(f"{name}.npy" for name in READS))
_KEPT_OPEN = 16  # dictionaries in one process
_ROWS_KEPT = 1024  # of heights; a fit asks for the same few again and again

StoredPssm = Callable[[], Iterator[np.ndarray] | None]  # a store's chunks, if it is still there


class DrawnHeights:
    """The heights (column, peak), drawn for the columns that are asked for.

    A search reads only bases and positions. Heights would nearly double the cache, and a sample
    needs those of a few columns.
    """

    def __init__(self, model: PeakModel, bases: np.ndarray) -> None:
        self._model, self._bases, self.shape = model, bases, bases.shape
        self._row = lru_cache(maxsize=_ROWS_KEPT)(self._draw)

    def __reduce__(self) -> tuple:
        return DrawnHeights, (self._model, self._bases)

    def __len__(self) -> int:
        return len(self._bases)

    def __getitem__(self, index: Any) -> np.ndarray:
        columns, *peaks = index if isinstance(index, tuple) else (index,)
        if isinstance(columns, int | np.integer):
            return self._row(int(columns))[tuple(peaks)]
        if all(isinstance(part, slice | int) for part in peaks):
            return self._draw(columns)[(..., *peaks)]
        return self._whole[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._whole, dtype, copy=copy)

    @cached_property
    def _whole(self) -> np.ndarray:
        return self._draw(slice(None))

    def _draw(self, columns: Any) -> np.ndarray:
        return predict_peaks(self._model, self._bases[columns])[1]


def unpacked(digest: str, write: Callable[[Path], None]) -> Path:
    """The dictionary with this digest, which ``write`` makes if the cache lacks it."""
    folder = cached(f"dictionaries/{digest}", write)
    if not all((folder / name).exists() for name in (*SOURCE_FILES, "positions.npy")):
        remove(folder)  # Tools that clean up old files have been at it.
        folder = cached(f"dictionaries/{digest}", write)
    return folder


def write_unpacked(
    folder: Path,
    primer: Primer,
    model: PeakModel,
    records: Records,
    arrays: Mapping[str, np.ndarray],
    source: str,
) -> None:
    write_names(folder, primer, records, source)
    (folder / MODEL_FILE).write_bytes(encode_model(model))
    for name in READS:
        np.save(folder / f"{name}.npy", arrays[name])
    draw_positions(folder)


def write_names(folder: Path, primer: Primer, records: Records, source: str) -> None:
    """Begin the folder. ``source`` tells a user who lists the cache what it was made from."""
    folder.mkdir()
    header = {"primer": primer.name, "primer_sequence": primer.sequence, "source": source}
    (folder / HEADER_FILE).write_text(json.dumps(header))
    names = [records.ids, records.species, records.genera, records.lineages, records.are_strains]
    (folder / NAMES_FILE).write_text(json.dumps(names))


def write_notes(folder: Path, notes: list[str]) -> None:
    """Keep the doubts about a reference, so that every run with it tells them."""
    (folder / _NOTES_FILE).write_text(json.dumps(notes))


def read_notes(folder: Path) -> list[str]:
    path = folder / _NOTES_FILE
    return json.loads(path.read_bytes()) if path.exists() else []


def draw_positions(folder: Path) -> None:
    model, bases = _model(folder), np.load(folder / "bases.npy")
    chunks = (predict_peaks(model, rows)[0] for rows in in_chunks(bases))
    save_chunks(folder / "positions.npy", len(bases), chunks)


@lru_cache(maxsize=_KEPT_OPEN)
def open_unpacked(folder: Path, stored_pssm: StoredPssm | None = None) -> Dictionary:
    """Map a dictionary. Its PSSMs are taken from its store, or drawn, when first asked for."""
    header, model = json.loads((folder / HEADER_FILE).read_bytes()), _model(folder)
    records = Records(*json.loads((folder / NAMES_FILE).read_bytes()))
    arrays: dict[str, Any] = {
        name: _mapped(folder / f"{name}.npy") for name in (*READS, "positions")
    }
    heights = folder / "heights.npy"  # A store's own are used as they are.
    arrays["heights"] = (
        _mapped(heights) if heights.exists() else DrawnHeights(model, arrays["bases"])
    )
    primer = Primer(header["primer"], header["primer_sequence"])
    return assemble(primer, model, records, arrays, partial(_pssm, folder, stored_pssm))


def save_chunks(path: Path, rows: int, chunks: Iterator[np.ndarray]) -> None:
    """Write one ``.npy`` file without holding the whole array."""
    with path.open("wb") as file:
        for chunk in chunks:
            if not file.tell():
                header = np.lib.format.header_data_from_array_1_0(chunk)
                header.update(shape=(rows, *chunk.shape[1:]), fortran_order=False)
                np.lib.format.write_array_header_1_0(file, header)
            file.write(chunk.tobytes())


def in_chunks(bases: np.ndarray) -> Iterator[np.ndarray]:
    for start in range(0, len(bases), COLUMNS_PER_CHUNK):
        yield bases[start : start + COLUMNS_PER_CHUNK]


@lru_cache(maxsize=_KEPT_OPEN)
def _pssm(folder: Path, stored_pssm: StoredPssm | None) -> np.ndarray:
    dictionary = open_unpacked(folder, stored_pssm)

    def write(path: Path) -> None:
        drawn = (paper_pssm(dictionary.model, rows) for rows in in_chunks(dictionary.bases))
        save_chunks(path, len(dictionary.bases), (stored_pssm and stored_pssm()) or drawn)

    return _mapped(cached(f"pssms/{folder.name}.npy", write))


def _model(folder: Path) -> PeakModel:
    return parse_model((folder / MODEL_FILE).read_bytes(), str(folder / MODEL_FILE))


def _mapped(path: Path) -> np.ndarray:
    # Copy-on-write pages are shared too, and numba need not compile again for read-only arrays.
    return np.asarray(np.load(path, mmap_mode="c"))
