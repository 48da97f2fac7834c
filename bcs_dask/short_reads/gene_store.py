"""The genes' Zarr store, which is small enough to send, and each machine's index of it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache
from pathlib import Path

import numpy as np
import zarr
from zarr.codecs import BloscCodec
from zarr.storage import ZipStore

from bcs_dask.cache import cached, content_key, remove
from bcs_dask.errors import BcsError
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.letters import to_codes
from bcs_dask.short_reads.genes import Genes

FORMAT, FORMAT_VERSION = "bcs-dask genes", 1
NAMES = ("id", "species", "genus", "lineage")
ARRAYS = tuple(field.name for field in fields(Genes))[len(NAMES) :]
_CHUNK = 2**22


def genes_of(records: Sequence[Record]) -> Genes:
    """The dictionary in memory."""
    return Genes.indexed(*_columns(records))


def write_genes(path: Path, records: Sequence[Record]) -> None:
    """One zipped Zarr group: the names and lengths of the records, and their bases end to end."""
    names, bases, starts = _columns(records)
    arrays = {name: np.array(texts, object) for name, texts in zip(NAMES, names, strict=True)}
    with ZipStore(path, mode="w") as store:
        attributes = {"format": FORMAT, "format_version": FORMAT_VERSION}
        group = zarr.create_group(store, attributes=attributes)
        for name, values in (arrays | {"length": np.diff(starts), "bases": bases}).items():
            group.create_array(
                name,
                shape=values.shape,
                chunks=(min(len(values), _CHUNK),),
                dtype=str if name in NAMES else values.dtype,
                compressors=BloscCodec(cname="zstd", clevel=3, shuffle="noshuffle"),
                dimension_names=("base" if name == "bases" else "record",),
            )[...] = values


@lru_cache(maxsize=4)
def open_genes(path: Path) -> Genes:
    """Indexes the store once on each machine, whose workers then map the same pages."""

    def index(folder: Path) -> None:
        names, bases, starts = _read(path)
        genes = Genes.indexed(names, bases, starts)
        folder.mkdir()
        (folder / "names.json").write_text(json.dumps(names))
        for name in ARRAYS:
            np.save(folder / f"{name}.npy", getattr(genes, name))

    entry = f"unpacked/{content_key(hashlib.sha256(path.read_bytes()).hexdigest())}"
    folder = cached(entry, index)
    if len(list(folder.iterdir())) <= len(ARRAYS):
        remove(folder)  # Tools that clean up old files have been at it.
        folder = cached(entry, index)
    # Copy-on-write pages are shared too, and numba need not compile again for read-only arrays.
    arrays = {name: np.asarray(np.load(folder / f"{name}.npy", mmap_mode="c")) for name in ARRAYS}
    ids, species, genera, lineages = json.loads((folder / "names.json").read_bytes())
    return Genes(ids, species, genera, lineages, **arrays)


def _columns(records: Sequence[Record]) -> tuple[list[list[str]], np.ndarray, np.ndarray]:
    names = [[getattr(record, name) for record in records] for name in NAMES]
    bases = to_codes("".join(record.sequence for record in records).encode())
    return names, bases, np.cumsum([0, *(len(record.sequence) for record in records)])


def _read(path: Path) -> tuple[list[list[str]], np.ndarray, np.ndarray]:
    with ZipStore(path, mode="r") as store:
        version = zarr.open_group(store, mode="r").attrs.get("format_version")
        if version != FORMAT_VERSION:
            raise BcsError(f"{path} has format {version}, not {FORMAT_VERSION}. Delete it.")
        *names, lengths, bases = (
            np.asarray(zarr.open_array(store, path=name, mode="r")[...])
            for name in (*NAMES, "length", "bases")
        )
    return [texts.tolist() for texts in names], bases, np.cumsum(np.r_[0, lengths])
