"""Building a dictionary into the cache: on the run's cluster, or here if that is quicker."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.dictionary.columns import log_fates, merge_reads, names_of
from bcs_dask.dictionary.cutting import cut_all, sequences_of
from bcs_dask.dictionary.unpacked import write_unpacked
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.primers import Primer

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

FEW_RECORDS = 40_000  # Starting a cluster costs more than it saves on so many.


def build_in_cache(
    cluster: "Callable[[], Client] | None",
    folder: Path,
    records: Sequence[Record],
    primer: Primer,
    choice: ReferenceChoice,
    helpers: Sequence[Record] = (),
) -> None:
    """``helpers`` lend their bases to records that lack the primer site, but get no column."""
    logger.info(f"Building the dictionary for {primer.name} from {len(records):,} records.")
    if cluster is None:
        reads = cut_all(sequences_of(records), primer, sequences_of(helpers))
        arrays = merge_reads([reads], primer, choice.drop_near_duplicates)
    else:
        from bcs_dask.batch.dictionaries.build import cut_on_cluster  # Dask is slow to import.

        arrays = cut_on_cluster(cluster(), records, helpers, primer, choice)
    log_fates(arrays["fate"])
    names = names_of(records, are_strains=choice.has_loci)
    source = ", ".join(choice.loci.values() or choice.sources_for(primer))
    write_unpacked(folder, primer, choice.peak_model, names, arrays, source)
