"""The further sample that a file gives if it holds both 16S and ITS.

Its entry has the first one's key with a suffix, and the sample has its name with the same.
"""

from dataclasses import replace

from bcs_dask.amounts.columns import EXPECTED, REPLICATE_OF, TOTAL, cell_of, has_column
from bcs_dask.batch.adding import Samples
from bcs_dask.results.joining import free_name
from bcs_dask.results.journal import Journal
from bcs_dask.sample_info import SampleInfo

SUFFIXES = ("_16S", "_ITS")  # in the order of the embedded references


def added(samples: Samples, journal: Journal) -> Samples:
    """With each second gene that the journal has, after its sample."""
    keys, taken = {key for key, _ in samples}, {sample.name for _, sample in samples}
    whole = []
    for key, sample in samples:
        whole.append((key, sample))
        for suffix in SUFFIXES:
            if key + suffix in journal.slots and key + suffix not in keys:
                name = free_name([sample.name + suffix], taken)
                metadata = _metadata(sample, suffix)
                whole.append((key + suffix, replace(sample, name=name, metadata=metadata)))
    return whole


def among(samples: Samples) -> set[int]:
    """The numbers of those that are second genes. In a merged study only their names say so."""
    firsts = {(sample.name + suffix, sample.files) for _, sample in samples for suffix in SUFFIXES}
    return {
        number
        for number, (key, sample) in enumerate(samples)
        if key.endswith(SUFFIXES) or (sample.name, sample.files) in firsts
    }


def _metadata(sample: SampleInfo, suffix: str) -> dict[str, str]:
    """A mock's composition and a total are of the first gene, and so are its replicates."""

    def cell(column: str, text: str) -> str:
        if has_column({column: text}, EXPECTED) or has_column({column: text}, TOTAL):
            return ""
        return text + suffix if cell_of({column: text}, REPLICATE_OF) else text

    return {column: cell(column, text) for column, text in sample.metadata.items()}
