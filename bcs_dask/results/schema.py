"""The result store's variables, declared once for the writer and the readers."""

import json
from typing import Any, NamedTuple

from bcs_dask.errors import UsageError
from bcs_dask.results.folder import Folder

STORE_NAME = "results.zarr"
FORMAT = "bcs-dask results"
FORMAT_VERSION = 4
LIST_SEPARATOR = "|"
NOTE_SEPARATOR = "\n"
CHANGED_VARIANTS = "changed_variants"  # an attribute: each id that was replaced, with the new one

JOURNAL_NAME = "journal"
PUBLISHED = f"{JOURNAL_NAME}/published.json"  # the batch that the tables show
SLOT_OWNERS = f"{JOURNAL_NAME}/slots.json"  # for each slot of the tables, its result's key
WORK = f"{STORE_NAME}/.work"  # holds files that are on their way to their places

ROOT = "zarr.json"
IDENTITY = {"format": FORMAT, "format_version": FORMAT_VERSION}
# The root of a store whose tables are missing or are being replaced. No reader accepts it.
BARE_ROOT = json.dumps({"zarr_format": 3, "node_type": "group", "attributes": IDENTITY}).encode()


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: Any
    meaning: str


def _along(dim: str, **variables: tuple[Any, str]) -> dict[str, Variable]:
    return {name: Variable((dim,), *rest) for name, rest in variables.items()}


SAMPLE_VARIABLES = _along(
    "sample",
    sample=(str, "the sample's exact name"),
    status=(str, "ok, warning or failed"),
    call=(str, "pure, mixed, too complex, poor signal, no fit, unreadable, not solved or blank"),
    message=(str, "what is wrong and what to do next, one note on each line"),
    files=(str, "the trace files, joined by |"),
    primer=(str, "the primer of each file, joined by |"),
    explained=(float, "share of the signal that is fitted"),
    well=(str, "the well on the plate, if known"),
    control=(bool, "whether the sheet marks the sample as a blank"),
    gap=(float, "the sparse solver's relative optimality gap"),
    detection_limit=(float, "the smallest fraction at which a member would have been seen"),
    sample_variant=(str, "the id of the sequence of a readable trace that fits no reference"),
    channels=(str, "which signal of each trace was fitted: raw or analysed, or both joined by |"),
    sample_sequence=(str, "that sequence"),
    short_reads=(str, "counts and coverage of the sample's short reads, as JSON"),
)
MEMBER_VARIABLES = _along(
    "member",
    member_sample=(str, "the sample that the organism was found in"),
    species=(str, "the species, or the known member's name"),
    genus=(str, "the genus"),
    fraction=(float, "share of the sample's amplicons"),
    fraction_low=(float, "lower end of the fraction's 90 % interval"),
    fraction_high=(float, "upper end of the fraction's 90 % interval"),
    confidence=(float, "the chance that the species or an alternative is right"),
    reference=(str, "the nearest reference sequence"),
    alternatives=(str, "species that the read cannot tell from this one, joined by |"),
    lineage=(str, "seven ranks, from domain to species"),
    flags=(str, "remarks, joined by |"),
    differences=(float, "settled bases that depart from the reference"),
    variant=(str, "an id made from the member's sequence"),
    name=(str, "the deepest name that holds"),
    rank=(str, "the rank of that name"),
    identity=(float, "share of the compared bases that agree with the reference"),
    reads=(float, "how many short reads are the member's"),
    label=(str, "what a person reports: a species, a few, a group, or else the name"),
    candidates=(str, "the species that the label stands for, joined by |"),
    label_confidence=(float, "the chance that the label is right"),
    presence=(float, "the chance that there is such a member at all"),
    bases=(float, "how many of the member's bases its own sample settles"),
    compared=(float, "how many settled bases were compared with the reference"),
    sequence=(str, "the variant's sequence, in lower case where the signal leaves it open"),
    runners_up=(str, "the next nearest species with their records and identities, joined by |"),
    own_sequence=(str, "what the member's own sample shows, with IUPAC codes for second peaks"),
    qualities=(str, "the Phred quality of each of those letters, as in FASTQ"),
)
ID_VARIABLES = _along("member", sequence_id=(str, "its own sequence's name in sequences.fasta"))
# Filled in only with --library.
LIBRARY_VARIABLES = _along(
    "member",
    library_status=(str, "held, new, or unclear where too little could be compared"),
    library_match=(str, "the held strains that it is the same as, the best first, joined by |"),
    library_nearest=(str, "the held strain that it is nearest to"),
    library_differences=(float, "settled bases at which it differs from that strain"),
    library_compared=(float, "how many bases both have settled"),
)
# Filled in only with --cells.
CELL_VARIABLES = _along(
    "member",
    cell_fraction=(float, "share of the sample's cells, the host's aside"),
    cell_fraction_low=(float, "lower end of that share's 90 % interval"),
    cell_fraction_high=(float, "upper end of that share's 90 % interval"),
    copies=(float, "the gene copies in a cell that it rests on, or the factor measured in mocks"),
    copies_from=(str, "the rank whose number that is, or candidates, mock or none"),
    amount=(float, "that share of the sample's total in the sheet"),
)
READ_VARIABLES = _along(
    "read",
    read_sample=(str, "the sample that the read belongs to"),
    read_name=(str, "the trace file"),
    read_primer=(str, "its primer"),
    read_explained=(float, "share of its signal that is fitted"),
    read_first_base=(float, "where step 0 lies, in bases from the primer's 5' end"),
    read_steps_per_base=(int, "steps in one base"),
    read_offset=(float, "where the file starts, in bases from the primer's 5' end"),
    read_slot=(int, "its index along the slot dimension of traces and offset_scan"),
    read_steps=(int, "how many steps of its slot it fills"),
    read_trials=(int, "how many trials of its slot it fills"),
    read_whole_first_base=(float, "where step 0 of whole_trace lies"),
    read_whole_steps=(int, "how many steps of whole_trace it fills"),
    read_channels=(str, "which of its signals was fitted: raw or analysed"),
    read_analysed_steps=(int, "how many steps of analysed_trace it fills"),
    read_peaks=(int, "how many peaks of its slot it fills"),
)
LISTS = ("alternatives", "candidates", "flags", "runners_up")  # of a member
# Variables that the two tables leave out.
STORE_ONLY = {"gap", "sample_sequence", "short_reads", "sequence", "runners_up"}
LONG_TEXTS = {"own_sequence", "qualities"}
STORE_ONLY |= LONG_TEXTS
TABLE_VARIABLES = {
    **SAMPLE_VARIABLES,
    **MEMBER_VARIABLES,
    **ID_VARIABLES,
    **LIBRARY_VARIABLES,
    **CELL_VARIABLES,
    **READ_VARIABLES,
    **_along("field", field=(str, "the sheet's other columns")),
    **_along("base", base=(str, "the channel")),
    "metadata": Variable(("sample", "field"), str, "the cells of the sheet's other columns"),
}
SLOT_VARIABLES = {
    "traces": Variable(
        ("slot", "layer", "base", "step"),
        "float16",
        "layer 0 is measured, layer 1 is fitted, and each member's share follows",
    ),
    "offset_scan": Variable(
        ("slot", "quantity", "trial"),
        "float32",
        "quantity 0 is the offset tried, in bases, and quantity 1 is its misfit",
    ),
    "whole_trace": Variable(
        ("slot", "base", "whole_step"), "float16", "the measured trace, also where it is not fitted"
    ),
    "analysed_trace": Variable(
        ("slot", "base", "analysed_step"),
        "float16",
        "where the raw channels were fitted: the analysed ones, laid out as whole_trace",
    ),
    "peaks": Variable(
        ("slot", "peak_member", "peak_quantity", "peak"),
        "float32",
        "quantity 0 is the position; 1 is the letter in ASCII, plus 128 if the reference differs",
    ),
}


def in_store(name: str) -> str:
    """A file of the store, as the output folder names it."""
    return f"{STORE_NAME}/{name}"


def read_attrs(store: Folder) -> dict[str, Any] | None:
    """The root's attributes: None if there is no store, and empty if it is no Zarr group.

    The journal can make the tables again, so beside it a root that is lost counts as bare.
    """
    root = store.read(ROOT)
    try:
        return dict(json.loads(root or "")["attributes"])
    except (ValueError, KeyError, TypeError):
        if store.version(PUBLISHED):
            return IDENTITY | {"damaged": True}
        return None if root is None else {}


def check_format(attrs: dict[str, Any], location: str) -> None:
    """Refuse a store that is not ours, or that a later release wrote."""
    if attrs.get("format") != FORMAT:
        raise UsageError(f"{location} was not written by 'bcs run'. Name another folder.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise UsageError(
            f"{location} has format version {attrs['format_version']}, and this release knows "
            f"versions up to {FORMAT_VERSION}. Upgrade bcs-dask."
        )
