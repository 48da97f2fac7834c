"""One tidy table: a row for each member, with its taxonomy and all that is known of its sample."""

import pandas as pd
import xarray as xr

from bcs_dask.report.composition import lineage_names
from bcs_dask.report.exports.profile import distinct_in_any_case
from bcs_dask.report.tsv import to_tsv
from bcs_dask.results.reading import abundance_table, samples_table


def long_file(ds: xr.Dataset) -> bytes:
    members = abundance_table(ds)
    # The columns species and genus are the nearest record's. These hold as far as the name does.
    members = pd.concat([members, lineage_names(members).add_prefix("tax_")], axis="columns")
    samples = samples_table(ds).drop(columns="variant").set_index("sample")
    names = distinct_in_any_case([*members, *samples])[members.shape[1] :]
    return to_tsv(members.join(samples.set_axis(names, axis="columns"), on="sample")).encode()
