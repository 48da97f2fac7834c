"""Shares of cells, guessed copy numbers, and host DNA.

python -m benchmarks.amounts DATA [--only PART]...
"""

import math
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bcs_dask
from bcs_dask.amounts.copies import CopyNumbers
from bcs_dask.embedded import EMBEDDED
from bcs_dask.outcome import HOST, NINETY, Member
from bcs_dask.reference.fasta import read_references
from bcs_dask.report.composition import members_table
from bcs_dask.results.reading import abundance_table, samples_table
from bcs_dask.simulate.blend import blend_traces
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.taxonomy import rrndb
from bcs_dask.traces.abif import encode_abif
from bcs_dask.variants.overlap import Edits, edits_in_overlap, other_strand
from benchmarks.bench import ISOLATES, PLATES, Bench, Row
from benchmarks.isolates import embedded_dictionary, load_isolates
from benchmarks.tables import chosen_parts, show

MEMBERS, MOCKS, SAMPLES = 5, 3, 24  # of one batch
BATCHES = 6  # for each primer, each with other isolates
WIDEST_FACTOR = 8
ITS_OWN = 0.03  # of its bases, at most, differ between a row and its isolate
WELL_CALLED = 700  # bases, past which a file's own calls are too poor to tell whose a row is
FOLDS = 20
HOST_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)


def cells(data: Path, scratch: Path) -> Iterator[Row]:
    """Blends of real isolates whose hidden factors span eightfold, beside three mocks"""
    for primer in ("1492R", "27F"):
        isolates = load_isolates(data, embedded_dictionary(primer))
        folders = (scratch / f"cells {primer} {batch}" for batch in range(BATCHES))
        rows = pd.concat(
            biased_batch(isolates, primer, folder, np.random.default_rng(seed))
            for seed, folder in enumerate(folders)
        )
        yield {"primer": primer, **cell_figures(rows)}


def cell_figures(rows: pd.DataFrame) -> Row:
    """The error is half the summed difference between a sample's shares, on average."""
    samples = rows["sample"].nunique()
    held = rows["true"].between(rows["cell_fraction_low"], rows["cell_fraction_high"])
    return {
        "samples": samples,
        "error of amplicons": (rows["fraction"] - rows["true"]).abs().sum() / 2 / samples,
        "error of cells": (rows["cell_fraction"] - rows["true"]).abs().sum() / 2 / samples,
        "intervals that hold": held[rows["true"] > 0].mean(),
    }


def biased_batch(
    isolates: list, primer: str, folder: Path, rng: np.random.Generator, samples: int = SAMPLES
) -> pd.DataFrame:
    """A row for each true or found member of the samples that are no mocks."""
    chosen: list = []
    for isolate in (isolates[k] for k in rng.permutation(len(isolates))):
        if len(chosen) < MEMBERS and not any(isolate.genera & other.genera for other in chosen):
            chosen.append(isolate)
    factors = rng.permutation(np.geomspace(1, WIDEST_FACTOR, MEMBERS))
    (folder / "traces").mkdir(parents=True, exist_ok=True)
    sheet, truth = [], []
    for number in range(MOCKS + samples):
        name, is_mock = f"{folder.name} {number}", number < MOCKS
        own = rng.permutation(MEMBERS)[: MEMBERS if is_mock else rng.integers(2, MEMBERS + 1)]
        shares = rng.dirichlet(np.full(len(own), 20 if is_mock else 4))
        amplicons = shares * factors[own] / (shares @ factors[own])
        channels = blend_traces([chosen[k].trace for k in own], amplicons, rng)
        (folder / "traces" / f"{number}.ab1").write_bytes(encode_abif(channels))
        pairs = [
            (chosen[k].species.split("|")[0], share) for k, share in zip(own, shares, strict=True)
        ]
        expected = "; ".join(f"{species}={share:.4f}" for species, share in pairs)
        sheet.append({"file": f"{number}.ab1", "sample": name, "expected": expected * is_mock})
        truth += [(name, k, share) for k, share in zip(own, shares, strict=True) if not is_mock]
    pd.DataFrame(sheet).to_csv(folder / "sheet.csv", index=False)
    options = {"samples": folder / "sheet.csv", "primer": primer, "cells": True}
    rows = members_table(bcs_dask.run(folder / "traces", folder / "out", **options))
    rows["isolate"] = [_isolate_of(sequence, chosen) for sequence in rows["sequence"]]
    columns = ["fraction", "cell_fraction", "cell_fraction_low", "cell_fraction_high"]
    found = rows.groupby(["sample", "isolate"], as_index=False)[columns].sum()
    true = pd.DataFrame(truth, columns=["sample", "isolate", "true"])
    return found[found["sample"].isin(true["sample"])].merge(true, how="outer").fillna(0)


def _isolate_of(sequence: str, isolates: list) -> int:
    """By its own base calls, as the names in the truth are only their best match. -1 for none."""
    strands = [letters.upper().encode() for letters in (sequence, other_strand(sequence))]
    edits = [
        min((edits_in_overlap(own, one.calls[:WELL_CALLED]) for own in strands), key=_rate)
        for one in isolates
    ]
    nearest = min(range(len(isolates)), key=lambda k: _rate(edits[k]))
    return nearest if _rate(edits[nearest]) <= ITS_OWN else -1


def _rate(edits: Edits) -> float:
    return edits.total / max(edits.bases, 1)


def copies(data: Path | None = None, scratch: Path | None = None) -> Iterator[Row]:
    """Species that are left out of the table of copies, a twentieth at a time"""
    table, lineages = list(rrndb.rows()), {r.species: r for r in read_references([EMBEDDED])}
    species = [row for row in table if row.rank == "species" and row.name in lineages]
    rows = []
    for fold in range(FOLDS):
        gone = {row.name: row for row in species[fold::FOLDS]}
        numbers = CopyNumbers(row for row in table if row.name not in gone)
        for name, row in gone.items():
            record = lineages[name]
            facts = {"name": name, "rank": "species", "label": name, "candidates": (name,)}
            factor = numbers.of(Member(name, record.genus, 1, 1, 1, 1, "", record.lineage, **facts))
            error = abs(math.log(row.mean / factor.value))
            half = "first" if zlib.crc32(record.genus.encode()) % 2 else "second"
            rows.append((half, factor.source, error <= NINETY * factor.spread, error))
    judged = pd.DataFrame(rows, columns=["half", "source", "held", "error"])
    halves = ((f"the {half} half of the genera", some) for half, some in judged.groupby("half"))
    sources = ((f"guessed from the {rank}", some) for rank, some in judged.groupby("source"))
    for title, some in [("all", judged), *halves, *sources]:
        yield {
            "species": title,
            "count": len(some),
            "intervals that hold": some["held"].mean(),
            "median factor off": math.exp(some["error"].median()),
        }


def host(data: Path | None, scratch: Path, count: int = 12) -> Iterator[Row]:
    """Simulated human DNA beside two or three bacteria, read from 515F"""
    dictionary, rng = embedded_dictionary("515F"), np.random.default_rng(0)
    names, columns = list(dictionary.records.species), dictionary.column_of_record
    human = dictionary.bases[columns[names.index("Mitochondria (human)")]]
    usual = [
        *("Escherichia coli", "Staphylococcus aureus", "Streptococcus pneumoniae"),
        *("Pseudomonas aeruginosa", "Cutibacterium acnes", "Bacteroides fragilis"),
        *("Haemophilus influenzae", "Fusobacterium nucleatum"),
    ]
    folder, truth = scratch / "host", {}
    folder.mkdir(exist_ok=True)
    for share in HOST_SHARES:
        for number in range(count):
            own = rng.choice(usual, rng.integers(2, 4), replace=False)
            shares = rng.dirichlet(np.full(len(own), 8))
            reads = [human, *(dictionary.bases[columns[names.index(name)]] for name in own)]
            trace = simulate_trace(reads, [share, *(1 - share) * shares], dictionary.model, rng)
            (folder / f"{share}-{number}.ab1").write_bytes(encode_abif(trace))
            truth[f"{share}-{number}"] = pd.Series(shares, own)
    results = bcs_dask.run(folder, scratch / "host solved", primer="515F")
    rows, calls = abundance_table(results), samples_table(results).set_index("sample")["call"]
    is_host = rows["flags"].str.contains(HOST)
    for share in HOST_SHARES:
        samples, errors = [f"{share}-{number}" for number in range(count)], []
        for sample in samples:
            own = rows[(rows["sample"] == sample) & ~is_host]
            listed = own["species"] + "|" + own["alternatives"]
            for species, true in truth[sample].items():
                found = own["fraction"][listed.str.contains(species)].sum()
                errors.append(abs(found / max(own["fraction"].sum(), 1e-9) - true))
        yield {
            "human": share,
            "samples": count,
            "flagged": rows["sample"][is_host & rows["sample"].isin(samples)].nunique(),
            "called mixed": int((calls[samples] == "mixed").sum()),
            "mean error of a bacterium's share": float(np.mean(errors)),
            "worst": float(np.max(errors)),
        }


def isolates(data: Path, scratch: Path) -> Iterator[Row]:
    """Real traces of bacteria, none of which should be taken for the host"""
    for name in (*ISOLATES, *PLATES):
        rows, samples = Bench(data, scratch).solve(name)
        flags = rows["flags"].str
        counts = {flag: int(flags.contains(flag).sum()) for flag in (HOST, "stray", "trace")}
        yield {"traces": name, "samples": len(samples), **counts}


PARTS = {part.__name__: part for part in (cells, copies, host, isolates)}


if __name__ == "__main__":
    for name, data, folder in chosen_parts(__doc__, PARTS):
        show(PARTS[name].__doc__, PARTS[name](data, folder))
