"""Mixtures that were made in a tube, and dilution series of near twins."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

import bcs_dask
from bcs_dask.results.reading import abundance_table, samples_table
from benchmarks.bench import Bench, Row
from benchmarks.isolates import read_truth

MIXED_BELOW = 0.85  # A sample whose largest part is less must not pass for pure.


def error(true: Counter, found: Counter) -> float:
    """Half the summed difference of the fractions."""
    return 1 - sum((true & found).values()) / max(sum(true.values()), sum(found.values()))


def shares(rows: pd.DataFrame, key: str) -> dict[str, Counter]:
    """For each sample, its fractions added up by a column."""
    summed = rows.groupby(["sample", key], dropna=False)["fraction"].sum()
    return {sample: Counter(own.droplevel(0).to_dict()) for sample, own in summed.groupby("sample")}


def _run(bench: Bench, name: str, out: str, **options: object) -> tuple[pd.DataFrame, pd.DataFrame]:
    results = bcs_dask.run(bench.data / name, bench.scratch / out, pool=False, **options)
    return abundance_table(results), samples_table(results).set_index("sample")


def _errors(true: dict[str, Counter], found: dict[str, Counter]) -> pd.Series:
    return pd.Series({name: error(own, found.get(name, Counter())) for name, own in true.items()})


def wells(bench: Bench) -> Iterator[Row]:
    """Colony PCRs that turned out mixed, each file alone, by genus"""
    true = shares(read_truth(bench.data / "physical/truth-wells.tsv"), "genus")
    for channels in ("auto", "analysed"):
        rows, samples = _run(bench, "physical/wells", f"wells {channels}", channels=channels)
        found = shares(rows, "genus")
        names = {name.rpartition("_")[0] for name in true}
        apart = [error(found[f"{name}_27F"], found[f"{name}_1492R"]) for name in names]
        is_calm = (samples["call"] == "pure") & (samples["status"] == "ok")
        yield {
            "channels": channels,
            "reads": len(true),
            "fitted raw": int((samples["channels"] == "raw").sum()),
            "mean error": _errors(true, found).mean(),
            "pure in silence": sum(is_calm[n] for n in true if max(true[n].values()) < MIXED_BELOW),
            "two reads differ, median": np.median(apart),
        }


def pools(bench: Bench) -> Iterator[Row]:
    """Pools of edited cells, against Illumina reads, by the length of the indel"""
    folder = bench.data / "physical"
    truth = read_truth(folder / "truth-pools.tsv")
    options = {"samples": folder / "pools.tsv", "members": folder / "alleles.fasta"}
    rows = _run(bench, "physical/pools", "pools", **options)[0]
    kinds = truth.dropna(subset="member").set_index("member")["kind"]
    found = shares(rows.assign(kind=rows["species"].map(kinds)), "kind")
    errors = _errors(shares(truth, "kind"), found)
    ice = _errors(shares(truth, "kind"), shares(read_truth(folder / "ice.tsv"), "kind"))
    alone = _run(bench, "physical/pools", "unedited", reference=folder / "unedited.fasta")[1]
    yield {
        "pools": len(errors),
        "median error": errors.median(),
        "mean": errors.mean(),
        "worst": errors.max(),
        "ICE's median": ice.median(),
        "mixed, given the genes alone": int((alone["call"] == "mixed").sum()),
        "pure": int((alone["call"] == "pure").sum()),
    }


def series(bench: Bench) -> Iterator[Row]:
    """Known members that differ at one or two bases, from 0 to 100 %"""
    folder = bench.data / "plain"
    truth = read_truth(folder / "truth-series.tsv")
    options = {"samples": folder / "series.tsv", "members": folder / "members.fasta"}
    rows = _run(bench, "plain/series", "series", **options)[0]
    errors = _errors(shares(truth, "member"), shares(rows, "species"))
    both = truth.merge(rows, left_on=["sample", "member"], right_on=["sample", "species"])
    holds = both["fraction_x"].between(both["fraction_low"], both["fraction_high"])
    yield {
        "samples": float(len(errors)),
        "mean error": errors.mean(),
        "worst": errors.max(),
        "intervals that hold": holds.mean(),
        "of absent members": holds[both["fraction_x"] == 0].mean(),
        "median width": (both["fraction_high"] - both["fraction_low"]).median(),
    }
