"""Whole plates from other labs, and blends as other instruments and programs would save them."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy import ndimage

import bcs_dask
from bcs_dask.results.reading import abundance_table
from bcs_dask.traces.abif import encode_abif
from benchmarks.bench import BLENDS, PLATES, Bench, Row
from benchmarks.isolates import genera_in

# The names on the other plate tell.
PRIMERS = {
    "plates/enteric": "27F",
    "plates/v4": "515F",
    "plates/food": "27F",
}
NEAR_ITS_RECORD = 2  # edits, within which a read's label is its genus for sure
MAJOR = 0.05
EVERY = 3  # of the blends, each that is saved again
SCANS_PER_BASE = 12


def largest_rows(found: pd.DataFrame) -> pd.DataFrame:
    return found.sort_values("fraction").groupby("sample").last()


def is_misnamed(species: str, alternatives: str, accepted: str) -> bool:
    tied = set(alternatives.split("|")) & set(accepted.split("|"))
    return species.split()[0] not in genera_in(accepted) and not tied


def plates(bench: Bench) -> Iterator[Row]:
    """Real plates, by the labels that their own base calls give"""
    for name in [*PLATES, "plates/food"]:
        (found, samples), labels = bench.solve(name), bench.truth(name).dropna(subset="species")
        largest = largest_rows(found)
        named = labels[labels["sample"].isin(largest.index)]
        sure = named[named["edits"] <= NEAR_ITS_RECORD].join(largest, on="sample", rsuffix=" found")
        solved = samples[samples["sample"].isin(largest.index)]
        ends = np.where(solved["sample"].str.contains("16SF"), "27F", "1492R")
        yield {
            "data": name,
            "reads": len(samples),
            "labelled": len(labels),
            "lost": len(labels) - len(named),
            "misnamed": sum(
                map(is_misnamed, sure["species found"], sure["alternatives"], sure["species"])
            ),
            "unlabelled, yet named": len(largest) - len(named),
            "primer right": float((solved["primer"] == PRIMERS.get(name, ends)).mean()),
            "variants": found["variant"].nunique(),
        }


def clinical(bench: Bench) -> Iterator[Row]:
    """A pleural fluid, read from two primers"""
    found, samples = bench.solve("plates/clinical")
    found = found.merge(samples[["sample", "primer", "explained"]], on="sample")
    columns = ["sample", "primer", "explained", "label", "fraction", "label_confidence"]
    yield from found[columns].to_dict("records")


def fungi(bench: Bench) -> Iterator[Row]:
    """Fungal ITS: each read's largest member"""
    found, samples = bench.solve("plates/fungi")
    rows = samples[["sample", "primer", "call"]].join(largest_rows(found), on="sample")
    rows["bases"] = rows["sequence"].str.len()
    yield from rows[["sample", "primer", "call", "name", "identity", "bases"]].to_dict("records")


def _weak(channels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Peaks of some 30 counts, in noise of 2."""
    noise = ndimage.gaussian_filter1d(rng.normal(size=channels.shape), 1.5)
    return 30 * channels / np.quantile(channels.max(axis=0), 0.8) + 2 * noise / noise.std()


def _cropped(channels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """350 bases, from up to 200 into the file."""
    return channels[:, rng.integers(200) * SCANS_PER_BASE :][:, : 350 * SCANS_PER_BASE]


SAVED_AGAIN: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "coarser": lambda channels, rng: ndimage.zoom(channels, (1, rng.uniform(0.27, 0.5)), order=1),
    "finer": lambda channels, rng: ndimage.zoom(channels, (1, rng.uniform(1.8, 3.2)), order=1),
    "mirrored": lambda channels, rng: channels[::-1, ::-1],
    "cropped": _cropped,
    "padded": lambda channels, rng: np.pad(channels, ((0, 0), rng.integers(2000, 8000, 2))),
    "weak": _weak,
}


def saved_again(bench: Bench) -> Iterator[Row]:
    """Blends saved again: the share whose rows list the genus of every member over 5 %"""
    for way, change in SAVED_AGAIN.items():
        folder, wanted, rng = bench.scratch / way, {}, np.random.default_rng(0)
        folder.mkdir(parents=True, exist_ok=True)
        for name in BLENDS:
            for sample, members in list(bench.truth(name).groupby("sample"))[::EVERY]:
                trace = bcs_dask.read_trace(bench.data / name / f"{sample}.ab1")
                saved = f"{sample}-{len(wanted)}"
                channels = change(trace["signal"].values.astype(float), rng)
                (folder / f"{saved}.ab1").write_bytes(encode_abif(channels))
                wanted[saved] = members.loc[members["fraction"] > MAJOR, "species"]
        found = abundance_table(bcs_dask.run(folder, bench.scratch / f"{way} solved"))
        listed = (found["species"] + "|" + found["alternatives"]).str.rstrip("|")
        genera = listed.groupby(found["sample"]).agg(lambda names: genera_in("|".join(names)))
        kept = {
            saved: [bool(genera_in(member) & genera.get(saved, set())) for member in members]
            for saved, members in wanted.items()
        }
        yield {
            "saved": way,
            "blends": len(kept),
            "that keep all": np.mean([all(own) for own in kept.values()]),
            "members kept": np.concatenate(list(kept.values())).mean(),
        }
