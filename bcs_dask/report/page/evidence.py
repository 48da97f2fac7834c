"""The page's packed evidence. That of the last page is kept, for a batch that grows by a trace."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import Any

import xarray as xr

from bcs_dask.outcome import Member
from bcs_dask.report.lookups import Records
from bcs_dask.report.page.packing import compress, pack_evidence
from bcs_dask.results import schema
from bcs_dask.results.reading import read_outcomes, rows_of

_TABLES = (schema.SAMPLE_VARIABLES, schema.MEMBER_VARIABLES, schema.READ_VARIABLES)
_last_page: dict[str, dict[str, str]] = {}  # by what the tables say of a sample itself


def packed_evidence(
    ds: xr.Dataset, samples: Sequence[str], records: Records
) -> Iterator[dict[str, str]]:
    """That of each sample in turn. Reading traces is most of the time that a page takes."""
    rows, known = _rows_of(ds, set(samples)), _last_page.copy()
    _last_page.clear()
    keys = {
        sample: repr((ds.encoding.get("source"), sample, list(map(_own_cells, rows[sample]))))
        for sample in samples
    }
    new = read_outcomes(ds, [sample for sample, key in keys.items() if key not in known])
    of_species = cache(lambda name: records([name], ds.attrs.get("provenance", {})).get(name, {}))

    def record_of(member: Member) -> str:
        return of_species(member.species).get(member.reference, "")

    for sample, key in keys.items():
        packed = _last_page[key] = known.get(key) or pack_evidence(next(new), record_of)
        own, *others = rows[sample]
        variants = [row["sequence"] for row in others if "sequence" in row] or [
            own["sample_sequence"]
        ]
        yield packed | {"variants": compress(json.dumps(variants).encode())}


def _own_cells(row: dict[str, Any]) -> list[Any]:
    """Less its variant, which a new sample can change."""
    return [cell for name, cell in row.items() if name not in ("variant", "sequence")]


def _rows_of(ds: xr.Dataset, samples: Collection[str]) -> dict[str, list[Any]]:
    rows = defaultdict(list)
    for variables in _TABLES:
        for sample, row in rows_of(ds, variables, samples):
            rows[sample].append(row)
    return rows
