"""The Dask graph that builds a dictionary."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from distributed import Client, Future, KilledWorker

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.cluster.health import watch_of
from bcs_dask.cluster.memory import shortage
from bcs_dask.cluster.stream import result_of
from bcs_dask.dictionary.columns import log_fates, merge_reads, names_of
from bcs_dask.dictionary.cutting import cut_reads, find_sites, plan_completion, sequences_of
from bcs_dask.dictionary.generate import draw_columns
from bcs_dask.dictionary.unpacked import in_chunks
from bcs_dask.dictionary.writing import write_store
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.primers import Primer

logger = logging.getLogger(__name__)

RECORDS_PER_TASK = 2000  # a message that Dask does not find large
_CHUNKS_AHEAD = 6  # drawn but not yet written, at 20 MB each


def build_store(
    client: Client, store: str, records: Sequence[Record], primer: Primer, choice: ReferenceChoice
) -> None:
    """Workers compute and the client writes, so only the client needs the files and the store."""
    model, provenance = choice.peak_model, replace(choice, members=None).provenance()
    logger.info(f"Building the dictionary for {primer.name} from {len(records):,} records.")
    arrays = cut_on_cluster(client, records, (), primer, choice)
    log_fates(arrays["fate"])
    with _explaining_deaths(client, primer):
        drawn = _drawn_chunks(client, arrays["bases"], model)
        write_store(store, primer, model, names_of(records), arrays, drawn, provenance)


def cut_on_cluster(
    client: Client,
    records: Sequence[Record],
    helpers: Sequence[Record],
    primer: Primer,
    choice: ReferenceChoice,
) -> dict[str, np.ndarray]:
    """The distinct reads of the records, and their tree."""
    own = _sent_in_chunks(client, records)
    everything = own + _sent_in_chunks(client, helpers)
    sites = [client.submit(find_sites, chunk, primer) for chunk in everything]
    completion = client.submit(plan_completion, sites, primer)
    reads = [client.submit(cut_reads, chunk, primer, completion) for chunk in own]
    merged = client.submit(merge_reads, reads, primer, choice.drop_near_duplicates)
    del own, everything, sites, completion, reads  # so that workers free each as soon as it is used
    with _explaining_deaths(client, primer):
        return result_of(merged)


@contextmanager
def _explaining_deaths(client: Client, primer: Primer) -> Iterator[None]:
    try:
        yield
    except KilledWorker as error:
        event = f"Workers died while building the dictionary for {primer.name}"
        raise shortage(event, watch_of(client).memory_limit) from error


def _sent_in_chunks(client: Client, records: Sequence[Record]) -> list[Future]:
    # As tasks and not scattered, so that the scheduler can replace what a lost worker held.
    return [
        client.submit(bytes.split, b",".join(sequences_of(chunk)), b",")
        for start in range(0, len(records), RECORDS_PER_TASK)
        for chunk in [records[start : start + RECORDS_PER_TASK]]
    ]


def _drawn_chunks(
    client: Client, bases: np.ndarray, model: PeakModel
) -> Iterator[dict[str, np.ndarray]]:
    pending: deque[Future] = deque()
    for chunk in in_chunks(bases):
        pending.append(client.submit(draw_columns, chunk, model))
        if len(pending) > _CHUNKS_AHEAD:
            yield result_of(pending.popleft())
    while pending:
        yield result_of(pending.popleft())
