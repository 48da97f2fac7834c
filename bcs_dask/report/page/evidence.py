"""The page's packed evidence. That of the last page is kept, for a batch that grows by a trace."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import Any

import xarray as xr

from bcs_dask.outcome import Member
from bcs_dask.report.lookups import Records
from bcs_dask.report.page.packing import pack_evidence
from bcs_dask.results import schema
from bcs_dask.results.reading import read_outcomes, rows_of

_TABLES = (schema.SAMPLE_VARIABLES, schema.MEMBER_VARIABLES, schema.READ_VARIABLES)
_last_page: dict[str, dict[str, str]] = {}  # by all that the tables say of a sample


def packed_evidence(
    ds: xr.Dataset, samples: Sequence[str], records: Records
) -> Iterator[dict[str, str]]:
    """That of each sample in turn. Reading traces is most of the time that a page takes."""
    rows, known = _rows_of(ds, set(samples)), _last_page.copy()
    _last_page.clear()
    keys = {sample: repr((ds.encoding.get("source"), sample, rows[sample])) for sample in samples}
    new = read_outcomes(ds, [sample for sample, key in keys.items() if key not in known])
    of_species = cache(lambda name: records([name], ds.attrs.get("provenance", {})).get(name, {}))

    def record_of(member: Member) -> str:
        return of_species(member.species).get(member.reference, "")

    for key in keys.values():
        packed = _last_page[key] = known.get(key) or pack_evidence(next(new), record_of)
        yield packed


def _rows_of(ds: xr.Dataset, samples: Collection[str]) -> dict[str, list[Any]]:
    rows = defaultdict(list)
    for variables in _TABLES:
        for sample, row in rows_of(ds, variables, samples):
            rows[sample].append(row)
    return rows
