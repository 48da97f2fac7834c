"""What a batch is compared with once it is solved: copy numbers, and a library of strains."""

import logging
from collections.abc import Sequence
from typing import Any

from bcs_dask.amounts.columns import notes_on_columns
from bcs_dask.amounts.copies import read_copy_numbers
from bcs_dask.batch.library import read_library
from bcs_dask.results.tables import Extras
from bcs_dask.results.writing import FOR_SUMMARY
from bcs_dask.sample_info import SampleInfo
from bcs_dask.settings import Settings

logger = logging.getLogger(__name__)


def read_extras(settings: Settings) -> Extras:
    """A wrong file is refused here, before any work."""
    counts_cells = extra_settings(settings)["cells"]
    copies = read_copy_numbers(settings.copy_numbers) if counts_cells else None
    return Extras(copies, read_library(settings))


def extra_settings(settings: Settings) -> dict[str, Any]:
    """What a store records of them."""
    return {
        "cells": settings.cells or settings.copy_numbers is not None,
        "copy_numbers": settings.copy_numbers,
        "library": list(settings.library),
        "strain_differences": settings.strain_differences if settings.library else None,
    }


def note_columns(samples: Sequence[SampleInfo], extras: Extras) -> None:
    for note in notes_on_columns(samples, extras.copies is not None):
        logger.warning(note, extra=FOR_SUMMARY)
