"""What the page's study and isolates views draw, and the files that can be saved from them."""

from typing import Any

import pandas as pd
import xarray as xr

from bcs_dask.amounts import columns
from bcs_dask.phylogeny.tree import newick, tree_of
from bcs_dask.report.composition import VARIANT, by_abundance, fractions_at
from bcs_dask.report.lookups import Lookups
from bcs_dask.report.study.diversity import diversity_table
from bcs_dask.report.study.isolates import picks, picks_table
from bcs_dask.report.study.timeline import time_columns, times_of
from bcs_dask.report.study.tree_view import rounded, tree_view
from bcs_dask.report.tsv import to_tsv
from bcs_dask.results.reading import sample_infos, variants_table

_MOST_TIPS = 1000  # the most abundant variants; bcs export makes the tree of all


def study_data(
    ds: xr.Dataset,
    samples: pd.DataFrame,
    members: pd.DataFrame,
    metadata: list[str],
    lookups: Lookups,
) -> tuple[dict[str, Any] | None, dict[str, bytes]]:
    """None, and no files, unless two samples have members."""
    if len(samples) < 2:
        return None, {}
    infos = sample_infos(ds)
    controls = [*samples.loc[samples["control"], "sample"], *columns.mocks(infos)]
    found = fractions_at(members, VARIANT)
    diversity, held = diversity_table(found[~found["sample"].isin(controls)])
    if len(diversity) < 2:
        return None, {}
    variants = variants_table(ds)
    sequence_of = dict(zip(variants[VARIANT], variants["sequence"], strict=True))
    sequenced = [variant for variant in by_abundance(found) if variant in sequence_of]
    tips = sequenced[:_MOST_TIPS]
    joins, chosen = tree_of([sequence_of[tip] for tip in tips]), picks(samples, members, variants)
    limits = samples[["sample", "detection_limit"]]
    files = {"diversity.tsv": to_tsv(diversity.merge(limits, on="sample")).encode()}
    if tips and tips == sequenced:
        files["variants.nwk"] = newick(joins, tips).encode()
    if chosen:
        files["picks.tsv"] = to_tsv(picks_table(chosen, samples, infos)).encode()
    places = pd.Index(samples["sample"]).get_indexer(diversity["sample"])
    times = {column: times_of(samples.loc[~samples["control"], column]) for column in metadata}
    data = {
        "diversity": diversity.assign(sample=places).round(4).to_numpy().tolist(),
        "axes": held,
        "tips": tips,
        "joins": rounded(joins),
        "sequenced": len(sequenced),
        "tree": tree_view(
            ds, variants.set_index(VARIANT).loc[tips].reset_index(), lookups.type_strains
        ),
        "times": [list(own.items()) for own in times.values()],
        "timeColumns": time_columns(times),
        "replicates": list(columns.replicates(infos).items()),
        "picks": [pick._asdict() for pick in chosen],
    }
    return data, files
