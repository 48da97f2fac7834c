"""A dictionary small enough to send: the reads, names and model, without the peaks they give."""

import zipfile
from pathlib import Path

from bcs_dask.dictionary.unpacked import SOURCE_FILES, draw_positions


def pack_compact(unpacked: Path, compact: Path) -> None:
    with zipfile.ZipFile(compact, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in SOURCE_FILES:
            archive.write(unpacked / name, name)


def unpack_compact(compact: Path, unpacked: Path) -> None:
    with zipfile.ZipFile(compact) as archive:
        archive.extractall(unpacked, SOURCE_FILES)
    draw_positions(unpacked)
