"""What the client prepares for a sample of short reads."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.dictionaries.delivery import deliver
from bcs_dask.batch.failures import failure_of, require_unchanged
from bcs_dask.batch.short_reads_members import MemberGenes
from bcs_dask.cache import content_key
from bcs_dask.embedded import EMBEDDED_ITS
from bcs_dask.errors import TraceError, UsageError
from bcs_dask.fastq.distinct import distinct_reads
from bcs_dask.fastq.reads import DistinctReads
from bcs_dask.fastq.records import FastqFile
from bcs_dask.inputs.fastq_files import glimpse, pair_up, sure_glimpse
from bcs_dask.inputs.trace_files import TraceFile
from bcs_dask.outcome import NOT_SOLVED
from bcs_dask.reference.fasta import Record
from bcs_dask.results.journal import Entry
from bcs_dask.results.outages import Outage, ride_out
from bcs_dask.short_reads.amplicons.ends.barcodes import barcodes_among, unsorted_note
from bcs_dask.short_reads.gene_store import FORMAT_VERSION, write_genes
from bcs_dask.short_reads.sharing import Shared

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

_TOO_MANY = "This sample's reads did not fit into memory. The next run tries it again."


@dataclass(frozen=True)
class ReadsInput:
    """The files' addresses. For a worker that cannot reach them, their reads or their fault."""

    files: tuple[TraceFile, ...]
    genes_entries: tuple[str, ...]  # in the cache: the reference, or those of 16S and ITS
    primers: tuple[str, ...] = ()
    known: Mapping[str, Sequence[Record]] = field(default_factory=dict)
    sent: DistinctReads | Entry | None = None
    shared: Shared = field(default_factory=Shared)  # what the run's samples have found


class ReadsCourier:
    """Builds the dictionary of whole genes if the cache lacks it, and gets it to the workers.

    Without a client, the samples are solved in this process.
    """

    def __init__(self, client: "Client | None", choice: ReferenceChoice) -> None:
        self._entries = [deliver_genes(client, choice)]
        if not choice.reference:
            self._entries.append(deliver_genes(client, ReferenceChoice((EMBEDDED_ITS,))))
        self._members = MemberGenes(choice)

    def input(
        self,
        files: Sequence[TraceFile],
        primers: Sequence[str | None] = (),
        members: tuple[str, ...] = (),
        send: bool = False,
        shared: Shared | None = None,
    ) -> ReadsInput:
        stated = tuple(dict.fromkeys(filter(None, primers)))
        known = self._members.of_sample(members)
        sent = read(files) if send else None
        return ReadsInput(
            tuple(files), tuple(self._entries), stated, known, sent, shared or Shared()
        )


def deliver_genes(client: "Client | None", choice: ReferenceChoice) -> str:
    """The cache entry of the dictionary of whole genes."""
    if choice.dictionary or choice.has_loci:
        raise UsageError(
            "Short reads are compared with the whole records of one gene, so they cannot go "
            "with --dictionary, --locus or --alleles. Give the records as --reference."
        )

    def build(path: Path) -> None:
        logger.info(f"Building the dictionary for short reads from {', '.join(choice.sources)}.")
        write_genes(path, choice.read_records())

    key = content_key(choice.dictionary_digest(), FORMAT_VERSION)
    return deliver(client, f"genes/{key}.zarr.zip", build)


def read(files: Sequence[TraceFile], most: int | None = None) -> DistinctReads | Entry:
    """The distinct reads of a sample's files, or the failure."""
    remote = [file.source for file in files if not file.is_local]
    try:
        reads = ride_out(partial(_read, files, most), next(iter(remote), ""))
    except (TraceError, Outage) as error:
        # A transfer that broke off looks like a file that is cut short.
        return failure_of(error, retry=bool(remote))
    except MemoryError:
        return Entry("", NOT_SOLVED, [_TOO_MANY], retry=True)
    try:
        for file in files:
            require_unchanged(file)
    except TraceError as error:
        return failure_of(error, retry=True)
    return reads


def _read(files: Sequence[TraceFile], most: int | None) -> DistinctReads:
    for file in files if len(files) > 1 else ():
        sure_glimpse(file)  # Or mates that could not be looked at would pass for single reads.
    lanes = pair_up(files, of_one_sample=True)
    reads = distinct_reads(([FastqFile(f.name, f.open) for f in x.reads] for x in lanes), most)
    indices = (glimpse(index).starts for lane in lanes for index in lane.indices)
    barcodes = max((barcodes_among(list(map(str.encode, i))) for i in indices), key=len, default=[])
    return replace(reads, notes=(*reads.notes, unsorted_note(barcodes))) if barcodes else reads
