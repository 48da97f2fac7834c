"""The real traces, and runs on them that several parts of a benchmark need."""

from functools import cached_property
from pathlib import Path

import pandas as pd

import bcs_dask
from bcs_dask.results.reading import abundance_table, samples_table, variants_table
from benchmarks.isolates import read_truth

BLENDS = ["blends/1492R", "blends/27F"]
ISOLATES = ["isolates/1492R", "isolates/27F", "isolates/1100R"]
PLATES = ["plates/enteric", "plates/v4", "plates/saline"]
PAPERS_MIX = "paper/3603_mix5-1510R.scf"
CONFIDENT = 0.9

Row = dict[str, object]


class Bench:
    """Runs are stored, and so are solved once."""

    def __init__(self, data: Path, scratch: Path) -> None:
        self.data, self.scratch = data, scratch

    def folder(self, name: str, method: str = "refined") -> Path:
        return self.scratch / name.replace("/", "-") / method

    def solve(self, name: str, **options: object) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows, each with its variant's sequence, and the samples."""
        out = self.folder(name, str(options.get("method", "refined")))
        results = bcs_dask.run(self.data / name, out, **options)
        sequences = variants_table(results).set_index("variant")["sequence"]
        rows = abundance_table(results)
        return rows.assign(sequence=rows["variant"].map(sequences)), samples_table(results)

    def truth(self, name: str) -> pd.DataFrame:
        kind, primer = name.split("/")
        table = {"paper": "truth.tsv", "plates": f"labels-{primer}.tsv"}
        return read_truth(self.data / kind / table.get(kind, f"truth-{primer}.tsv"))

    @cached_property
    def both_ends(self) -> pd.DataFrame:
        samples = self.truth("blends/both")["sample"].unique()
        reads = [(f"{p}/{s}.ab1", s, p) for s in samples for p in ("1492R", "27F")]
        sheet = self.scratch / "both.csv"
        pd.DataFrame(reads, columns=["file", "sample", "primer"]).to_csv(sheet, index=False)
        files = [self.data / "blends" / read[0] for read in reads]
        return abundance_table(bcs_dask.run(files, self.scratch / "both", samples=sheet))
