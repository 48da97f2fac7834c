"""The pond blends with one isolate of each genus as candidates."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import bcs_dask
from bcs_dask.outcome import CONTAMINANT
from bcs_dask.reference.letters import to_letters
from bcs_dask.results.reading import abundance_table
from bcs_dask.simulate.scoring import REPORTED_FROM
from benchmarks.isolates import genera_in, read_truth

MINOR = 0.05


def measure(data: Path, scratch: Path) -> Iterator[dict[str, object]]:
    for primer in ("1492R", "27F"):
        for given in ("sequences", "pure traces"):
            truth = read_truth(data / "blends" / f"truth-{primer}.tsv")
            truth = truth[truth["sample"].str.startswith("pond")]
            found = solve(data, primer, truth, given, scratch / f"{primer} {given}")
            yield {"primer": primer, "members as": given, **figures(found, truth)}


def solve(data: Path, primer: str, truth: pd.DataFrame, given: str, folder: Path) -> pd.DataFrame:
    isolates = read_truth(data / "isolates" / f"truth-{primer}.tsv")
    pond = isolates[isolates["sample"].str.startswith("pond")]
    genera = dict(zip(pond["sample"], map(genera_in, pond["species"]), strict=True))
    lists = {
        name: _candidates(list(rows["member"]), genera) for name, rows in truth.groupby("sample")
    }
    files = {name: data / "isolates" / primer / f"{name}.ab1" for name in sorted(genera)}
    members = folder / "members"
    members.mkdir(parents=True, exist_ok=True)
    if given == "sequences":
        members = folder / "members.fasta"
        members.write_text("".join(f">{name}\n{_calls(path)}\n" for name, path in files.items()))
    else:
        for path in files.values():
            shutil.copy(path, members)
    sheet = pd.DataFrame({"file": list(lists), "members": map("|".join, lists.values())})
    sheet.assign(sample=sheet["file"]).to_csv(folder / "sheet.csv", index=False)
    traces = [data / "blends" / primer / f"{name}.ab1" for name in lists]
    options = {"samples": folder / "sheet.csv", "primer": primer, "members": members}
    return abundance_table(bcs_dask.run(traces, folder / "out", **options))


def figures(found: pd.DataFrame, truth: pd.DataFrame) -> dict[str, object]:
    rows = found.rename(columns={"species": "member", "fraction": "found"})
    rows = rows.merge(truth[["sample", "member", "fraction"]], how="outer").fillna({"found": 0})
    present, reported = rows["fraction"].notna(), rows["found"] >= REPORTED_FROM
    return {
        "samples": truth["sample"].nunique(),
        "mean absolute error": (rows["found"] - rows["fraction"]).abs().mean(),
        "5 % members found": reported[rows["fraction"] == MINOR].mean(),
        "absent members reported": int(
            (reported & ~present & (rows["flags"] != CONTAMINANT)).sum()
        ),
        "contaminants": int(rows["flags"].str.contains(CONTAMINANT).sum()),
    }


def _candidates(present: list[str], genera: dict[str, set[str]]) -> list[str]:
    """The true members, and the first isolate of each other genus."""
    chosen = list(present)
    for name in sorted(genera):
        if not any(genera[name] & genera[other] for other in chosen):
            chosen.append(name)
    return sorted(chosen)


def _calls(path: Path) -> str:
    return to_letters(bcs_dask.read_trace(path)["call"].values).decode()
