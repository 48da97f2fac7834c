"""How large an input may be. Each limit is well above what labs bring."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MEGABYTE = 2**20

MAX_TRACE_BYTES = 32 * MEGABYTE  # a long read from a 3730 takes 0.4 MB
MAX_SCANS = 200_000  # and has about 17,000 scans
MAX_READ_BYTES = MEGABYTE  # of one read in a FASTQ file; a whole gene takes 3,000
MAX_ARCHIVE_ENTRIES = 200_000  # 10,000 traces, each with its clutter, are some 80,000
MAX_ARCHIVE_BYTES = 32_768 * MEGABYTE  # unpacked; 10,000 traces are some 4,000 MB
MAX_TEXT_BYTES = 512 * MEGABYTE  # unpacked; the taxonomy of a million records is some 150 MB
MAX_WORKBOOK_CELLS = 20_000_000  # a full worksheet of 16 columns
MAX_REFERENCE_BASES = 100_000  # a whole ribosomal operon has 6,000
MAX_REFERENCE_CHARACTERS = 1_000_000  # with gaps; SILVA's alignment has 50,000 columns
MAX_REFERENCES = 5_000_000  # SILVA's non-redundant set has about half a million


class TableLimits(NamedTuple):
    """Bytes alone are no measure: a short row takes fifty times its size in memory."""

    size: int  # bytes, unpacked
    lines: int
    cells: int


# A worksheet has about a million rows, and a survey's sheet a tenth of that.
SHEET_LIMITS = TableLimits(256 * MEGABYTE, 2_000_000, 32_000_000)
# A row for each reference, with room for empty lines. A lineage's separators count as cells.
TAXONOMY_LIMITS = TableLimits(MAX_TEXT_BYTES, 2 * MAX_REFERENCES, 16 * MAX_REFERENCES)


def usable_memory() -> int:
    """The bytes of this machine, or fewer where a container or ``ulimit`` says so."""
    import psutil

    limits = [psutil.virtual_memory().total]
    with suppress(OSError, RuntimeError):  # Windows' performance counters may be turned off.
        limits[0] += psutil.swap_memory().total
    with suppress(OSError, ValueError):  # Without a limit it says "max".
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if sys.platform != "win32":
        import resource

        limits += [resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min(limit for limit in limits if limit > 0)
