"""What a dictionary store holds. A ``reference`` is a column: one distinct read."""

from typing import Any, NamedTuple

FORMAT = "bcs-dask dictionary"
FORMAT_VERSION = 2  # Version 1 has 800 peaks a read, and is used as it is.
COLUMNS_PER_CHUNK = 1024  # 13 MB of PSSMs
RECORDS_PER_CHUNK = 65536


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: Any
    meaning: str


VARIABLES = {
    "id": Variable(("record",), str, "the record's identifier"),
    "species": Variable(("record",), str, "the record's species"),
    "genus": Variable(("record",), str, "the record's genus"),
    "lineage": Variable(("record",), str, "the record's seven ranks"),
    "column_of_record": Variable(("record",), "int32", "the record's reference; -1 if left out"),
    "own_span": Variable(("record", "edge"), "int16", "the peaks not taken from a relative"),
    "fate": Variable(("record",), "uint8", "1 to 3: kept; 4 to 7: why it was left out"),
    "base": Variable(("base",), str, "the dye channel"),
    "bases": Variable(("reference", "peak"), "uint8", "A C G T as 0 to 3; 4 is unknown or absent"),
    "lengths": Variable(("reference",), "int32", "peaks before the sequence ends"),
    "cluster": Variable(("reference",), "int32", "the reference that leads this one's cluster"),
    "clade": Variable(("reference",), "int32", "the reference that leads this one's clade"),
    "positions": Variable(("reference", "peak"), "float32", "in bases from the first peak"),
    "heights": Variable(("reference", "peak"), "float32", "relative to the mean peak"),
    "pssm": Variable(("reference", "position", "base"), "float32", "the paper's predicted PSSM"),
    "peak_model": Variable(("model_byte",), "uint8", "the peak model's file"),
}

NAMES = ("id", "species", "genus", "lineage")  # in the order of the fields of ``Records``
READS = ("column_of_record", "own_span", "bases", "lengths", "cluster", "clade")
PEAKS = ("positions", "heights")
