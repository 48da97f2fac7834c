"""What the page knows about every sample, however many there are. assets/common.js reads it."""

import math
from collections import defaultdict
from typing import Any

import pandas as pd
import xarray as xr

from bcs_dask.outcome import Tie
from bcs_dask.report import answers, wording
from bcs_dask.report.advice import notes_of, shared_advice
from bcs_dask.report.composition import by_abundance, lineage_names, taxon_labels
from bcs_dask.report.figures.style import DISTINCT_TAXA, taxon_style
from bcs_dask.report.lookups import Adviser
from bcs_dask.report.page.plates import plate_maps
from bcs_dask.results import schema
from bcs_dask.results.reading import sample_infos, variants_table
from bcs_dask.taxonomy.lineage import RANKS
from bcs_dask.traces.dataset import BASE_COLOURS

# What makes two rows the same organism. A survey finds each many times, but the page lists it once.
_ORGANISM = [
    "variant",
    "label",
    "candidates",
    "name",
    "rank",
    "species",
    "genus",
    "lineage",
    "reference",
]
_ORGANISM += ["alternatives", "runners_up", "flags", "primer", "is_tie"]
_NAMING = ["label", "name", "rank", "species", "genus", "lineage"]


def overview_data(
    ds: xr.Dataset, samples: pd.DataFrame, members: pd.DataFrame, advise: Adviser
) -> dict[str, Any]:
    primers = _fitted_primers(ds)
    members = members.assign(
        primer=[primers.get(sample, "") for sample in members["sample"]],
        is_tie=[bool(answers.tied_species(row)) for row in members.itertuples()],
    )
    members["organism"] = members.groupby(_ORGANISM, sort=False).ngroup()
    organisms = members.drop_duplicates("organism").set_index("organism")
    organisms["fraction"] = members.groupby("organism")["fraction"].sum()
    names = lineage_names(organisms)
    ranks, places = _ranks(organisms, names)
    # The study's views follow one variant through the samples, under its own label.
    variants = variants_table(ds).set_index("variant").assign(genus="")
    of_variant = variants.reindex(organisms["variant"]).set_axis(organisms.index)[_NAMING]
    as_variants = organisms.assign(**of_variant.fillna(organisms[_NAMING]))
    study_ranks, study_places = _ranks(as_variants, lineage_names(as_variants))
    organisms["variant_label"] = as_variants["label"]
    places = pd.concat([places, study_places], axis="columns")
    return {
        "samples": _samples(ds, samples, members),
        "metadata": sheet_columns(ds, samples),
        "organisms": _organisms(ds, organisms, names, places, advise),
        "ranks": ranks + study_ranks,
        "firstRank": "species" if len(ranks[-1]["taxa"]) <= DISTINCT_TAXA else "genus",
        "styles": [taxon_style(place) for place in range(DISTINCT_TAXA + 1)],
        "mixedCalls": wording.MIXED_CALLS,
        "baseColours": BASE_COLOURS,
        "pooled": ds.attrs.get("settings", {}).get("pool", True),
        "plates": plate_maps(sample_infos(ds), samples["well"]),
        "advice": shared_advice(ds, samples, members),
    }


def sheet_columns(ds: xr.Dataset, samples: pd.DataFrame) -> list[str]:
    """The user's own columns of the samples table, which come last."""
    own = sum(name.lower() != "well" for name in ds["field"].values.tolist())
    return list(samples.columns[len(samples.columns) - own :])


def with_evidence(ds: xr.Dataset) -> set[str]:
    """The samples that have traces, short reads or a sequence to show."""
    columns = (
        ds[name].values.ravel().tolist() for name in ("sample", "short_reads", "sample_variant")
    )
    others = {sample for sample, *more in zip(*columns, strict=True) if any(more)}
    return others | set(ds["read_sample"].values.tolist())


def _fitted_primers(ds: xr.Dataset) -> dict[str, str]:
    """The joined primers of each sample that has a fit. A read that failed does not count."""
    primers = defaultdict(list)
    columns = (ds[name].values.tolist() for name in ("read_sample", "read_primer", "read_steps"))
    for sample, primer, steps in zip(*columns, strict=True):
        if steps:
            primers[sample].append(primer)
    return {sample: schema.LIST_SEPARATOR.join(own) for sample, own in primers.items()}


def _ranks(
    organisms: pd.DataFrame, names: pd.DataFrame
) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    """Each rank's taxa by abundance, and each organism's place among them at each rank."""
    ranks, places = [], {}
    for rank in RANKS:
        labels = taxon_labels(organisms, names, rank, by="label")
        taxa = by_abundance(pd.DataFrame({"taxon": labels, "fraction": organisms["fraction"]}))
        places[rank] = pd.Index(taxa).get_indexer(labels)
        ranks.append({"name": rank, "taxa": taxa})
    return ranks, pd.DataFrame(places)


def _organisms(
    ds: xr.Dataset,
    organisms: pd.DataFrame,
    names: pd.DataFrame,
    places: pd.DataFrame,
    advise: Adviser,
) -> list[dict[str, Any]]:
    rows = list(organisms.itertuples())
    ties = {row.Index: _tie(row) for row in rows if row.is_tie and row.primer}
    advice = advise(list(ties.values()), ds.attrs.get("provenance", {})) if ties else {}
    described = []
    for row, path, taxa in zip(rows, names.to_numpy(), places.to_numpy(), strict=True):
        flags = wording.split_list(row.flags)
        notes = [advice.get(ties[row.Index]) if row.Index in ties else None]
        described.append(
            {
                "label": row.label,
                "variantLabel": row.variant_label,
                "variant": row.variant,
                "lineage": " › ".join(filter(None, path)),
                "species": row.species,
                "reference": row.reference,
                "alternatives": wording.split_list(row.alternatives),
                "tied": answers.tied_species(row),
                "runnersUp": wording.split_list(row.runners_up),
                "flags": flags,
                "notes": list(filter(None, [*notes, *map(wording.FLAG_NOTES.get, flags)])),
                "taxa": taxa.tolist(),
            }
        )
    return described


def _tie(row: Any) -> Tie:
    return Tie(row.species, wording.split_list(row.alternatives), wording.split_list(row.primer))


def _samples(ds: xr.Dataset, samples: pd.DataFrame, members: pd.DataFrame) -> list[dict[str, Any]]:
    rows_of = defaultdict(list)
    for row in members.itertuples():
        rows_of[row.sample].append(row)
    metadata, shown = sheet_columns(ds, samples), with_evidence(ds)
    own = samples.drop(columns=metadata).assign(verdict=wording.verdicts(samples))
    rows = zip(own.itertuples(), samples[metadata].to_numpy(), notes_of(ds), strict=True)
    return [
        {
            "name": row.sample,
            "verdict": row.verdict,
            "result": wording.describe_result(row.verdict, row.call),
            "call": row.call,
            "control": row.control,
            "answer": answers.sample_answer(row, rows_of[row.sample]),
            "notes": notes,
            "files": ", ".join(map(wording.file_name, wording.split_list(row.files))),
            "primer": ", ".join(wording.split_list(row.primer)),
            "well": row.well,
            "explained": _rounded(row.explained),
            "limit": _rounded(row.detection_limit),
            "variant": row.variant,
            "evidence": row.sample in shown,
            "metadata": cells.tolist(),
            "members": list(map(_member, rows_of[row.sample])),
        }
        for row, cells, notes in rows
    ]


def _member(row: Any) -> tuple[Any, ...]:
    return (
        row.organism,
        *map(_rounded, (row.fraction, row.differences, row.compared, row.reads)),
        wording.interval(row.fraction_low, row.fraction_high),
        wording.confidence(row.confidence),
        wording.identity(row.identity),
        answers.how_sure(row),
        answers.in_cells(row),
        wording.percent(getattr(row, "amplicons", math.nan)),
        int(answers.may_be_a_phantom(row)),
        answers.in_library(row),
        row.sequence_id,
    )


def _rounded(share: float) -> float | None:
    """A share to four digits, or a count."""
    if not math.isfinite(share):
        return None
    return float(f"{share:.4g}") if share < 1 else round(share)
