"""Whether a batch is counted in cells too, and by which table."""

import logging
from collections.abc import Sequence
from typing import Any

from bcs_dask.amounts.columns import notes_on_columns
from bcs_dask.amounts.copies import read_copy_numbers
from bcs_dask.results.writing import FOR_SUMMARY
from bcs_dask.sample_info import SampleInfo

logger = logging.getLogger(__name__)


class Counting:
    """A wrong table is refused here, before any work."""

    def __init__(self, cells: bool, copy_numbers: str | None) -> None:
        wanted = cells or copy_numbers is not None
        self.copies = read_copy_numbers(copy_numbers) if wanted else None
        self.settings: dict[str, Any] = {"cells": wanted, "copy_numbers": copy_numbers}

    def note_columns(self, samples: Sequence[SampleInfo]) -> None:
        for note in notes_on_columns(samples, self.copies is not None):
            logger.warning(note, extra=FOR_SUMMARY)
