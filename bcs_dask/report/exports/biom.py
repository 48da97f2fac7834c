"""BIOM 2.1, the HDF5 format."""

import io
from datetime import datetime

import h5py
import numpy as np
import pandas as pd

from bcs_dask.report.exports.profile import Profile, distinct
from bcs_dask.report.tsv import one_line
from bcs_dask.version import __version__

# Not a dataset's name in HDF5, or one that BIOM's reader takes for a list.
_RESERVED = {"", ".", "taxonomy", "Taxonomy", "KEGG_Pathways", "collapsed_ids"}


def biom_file(profile: Profile) -> bytes:
    profile = profile.renamed(one_line)
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.attrs.update(
            {
                "id": "bcs-dask",
                "type": "OTU table",
                "format-url": "http://biom-format.org",
                "format-version": (2, 1),
                "generated-by": f"bcs-dask {__version__}",
                "creation-date": datetime.now().isoformat(),
                "shape": profile.amounts.shape,
                "nnz": profile.amounts.nnz,
            }
        )
        for axis, ids, matrix in (
            ("observation", profile.taxonomy.index, profile.amounts),
            ("sample", profile.samples.index, profile.amounts.tocsc()),
        ):
            file[f"{axis}/ids"] = _strings(ids)
            file[f"{axis}/matrix/data"] = matrix.data.astype(np.float64)
            file[f"{axis}/matrix/indices"] = matrix.indices.astype(np.int32)
            file[f"{axis}/matrix/indptr"] = matrix.indptr.astype(np.int32)
            file.create_group(f"{axis}/metadata")
            file.create_group(f"{axis}/group-metadata")
        file["observation/metadata/taxonomy"] = _strings(profile.prefixed_lineages())
        if profile.labels:
            file["observation/metadata/label"] = _strings(profile.labels)
        names = distinct(profile.samples.columns, _dataset_name)
        for name, (_, column) in zip(names, profile.samples.items(), strict=True):
            numeric = pd.api.types.is_float_dtype(column)
            file[f"sample/metadata/{name}"] = column.to_numpy() if numeric else _strings(column)
    return content.getvalue()


def _strings(values: object) -> np.ndarray:
    texts = np.frompyfunc(lambda value: one_line(str(value)), 1, 1)(np.array(values, dtype=object))
    return np.array(texts, dtype=h5py.string_dtype())


def _dataset_name(column: str) -> str:
    # BIOM's reader turns this spelling back into a slash.
    return f"_{column}" if column in _RESERVED else column.replace("/", "@@SLASH@@")
