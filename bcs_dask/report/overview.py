"""What the page knows about every sample, however many there are. assets/common.js reads it."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from bcs_dask.outcome import Tie
from bcs_dask.report import wording
from bcs_dask.report.bars_figure import bar_styles, bars_layout, with_shown_names
from bcs_dask.report.composition import by_abundance, lineage_names, taxon_labels
from bcs_dask.report.plates import plate_maps
from bcs_dask.report.style import DISTINCT_TAXA, plain_label
from bcs_dask.results import schema
from bcs_dask.results.reading import abundance_table, samples_table
from bcs_dask.taxonomy.lineage import RANKS

# What makes two rows the same organism. A survey finds each many times, but the page lists it once.
_ORGANISM = ["species", "genus", "lineage", "reference", "alternatives", "flags", "primer"]

# Advice on ties takes the reference, so the caller supplies it. It is given the run's provenance.
Adviser = Callable[[Sequence[Tie], Mapping[str, Any]], Mapping[Tie, str]]


def overview_data(ds: xr.Dataset, advise: Adviser) -> dict[str, Any]:
    samples, abundance = samples_table(ds), abundance_table(ds)
    primers = _fitted_primers(ds)
    abundance["primer"] = [primers.get(sample, "") for sample in abundance["sample"]]
    abundance["organism"] = abundance.groupby(_ORGANISM, sort=False).ngroup()
    organisms = abundance.drop_duplicates("organism").set_index("organism")
    organisms["fraction"] = abundance.groupby("organism")["fraction"].sum()
    ranks, places = _ranks(organisms, len(samples))
    metadata = [name for name in samples.columns if name not in schema.SAMPLE_VARIABLES]
    return {
        "samples": _samples(ds, samples, abundance, metadata, primers),
        "metadata": metadata,
        "organisms": _organisms(ds, organisms, places, advise),
        "ranks": ranks,
        "firstRank": "species" if len(ranks[-1]["taxa"]) <= DISTINCT_TAXA else "genus",
        "barsLayout": bars_layout(len(samples)),
        "plates": plate_maps(samples),
    }


def _fitted_primers(ds: xr.Dataset) -> dict[str, str]:
    """The joined primers of each sample that has a fit. A read that failed does not count."""
    reads = ds[["read_sample", "read_primer"]].to_dataframe()
    return reads.groupby("read_sample")["read_primer"].agg(schema.LIST_SEPARATOR.join).to_dict()


def _ranks(organisms: pd.DataFrame, n_samples: int) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    """Each rank's taxa by abundance, and each organism's place among them at each rank."""
    names = lineage_names(with_shown_names(organisms))
    ranks, places = [], {}
    for rank in RANKS:
        labels = taxon_labels(names, rank)
        taxa = by_abundance(organisms.assign(taxon=labels))
        places[rank] = pd.Index(taxa).get_indexer(labels)
        styles = bar_styles(taxa, n_samples)
        ranks.append({"name": rank, "taxa": list(map(plain_label, taxa)), "styles": styles})
    return ranks, pd.DataFrame(places)


def _organisms(
    ds: xr.Dataset, organisms: pd.DataFrame, places: pd.DataFrame, advise: Adviser
) -> list[dict]:
    ties = [_tie(row) for row in organisms.itertuples()]
    advice = advise([tie for tie in ties if tie.alternatives], ds.attrs.get("provenance", {}))
    described = []
    for row, taxa, tie in zip(organisms.itertuples(), places.to_numpy(), ties, strict=True):
        flags = wording.split_list(row.flags)
        notes = [advice.get(tie), *(wording.FLAG_NOTES.get(flag) for flag in flags)]
        described.append(
            {
                "name": wording.member_name(row.species, flags),
                "lineage": row.lineage,
                "reference": row.reference,
                "alternatives": tie.alternatives,
                "flags": flags,
                "notes": [note for note in notes if note],
                "taxa": taxa.tolist(),
            }
        )
    return described


def _tie(row: Any) -> Tie:
    return Tie(row.species, wording.split_list(row.alternatives), wording.split_list(row.primer))


def _samples(
    ds: xr.Dataset,
    samples: pd.DataFrame,
    abundance: pd.DataFrame,
    metadata: list[str],
    fitted: Container[str],
) -> list[dict[str, Any]]:
    members = defaultdict(list)
    for row in abundance.itertuples():
        members[row.sample].append(_member(row))
    own = samples[[name for name in samples.columns if name not in metadata]].assign(
        verdict=wording.verdicts(samples),
        message=ds["message"].values.ravel().tolist(),  # with each note on a line of its own
    )
    return [
        {
            "name": row.sample,
            "label": plain_label(row.sample),
            "verdict": row.verdict,
            "result": wording.describe_result(row.verdict, row.call) + ", a blank" * row.control,
            "message": row.message,
            "files": ", ".join(wording.split_list(row.files)),
            "primer": ", ".join(wording.split_list(row.primer)),
            "well": row.well,
            "explained": _rounded(row.explained),
            "fitted": row.sample in fitted,
            "metadata": cells.tolist(),
            "members": members[row.sample],
        }
        for row, cells in zip(own.itertuples(), samples[metadata].to_numpy(), strict=True)
    ]


def _member(row: Any) -> tuple[Any, ...]:
    differences = "" if math.isnan(row.differences) else f"{row.differences:.0f}"
    return (
        row.organism,
        *map(_rounded, (row.fraction, row.fraction_low, row.fraction_high)),
        wording.percent(row.fraction),
        wording.interval(row.fraction_low, row.fraction_high),
        wording.confidence(row.confidence),
        differences,
        int(wording.is_unsure(row.confidence)),
    )


def _rounded(share: float) -> float | None:
    return round(share, 4) if math.isfinite(share) else None
