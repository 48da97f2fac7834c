"""The taxa's sequences as FASTA, and their tree as Newick."""

import logging
from collections.abc import Mapping

from bcs_dask.errors import BcsError
from bcs_dask.phylogeny.tree import MOST_TIPS, newick, tree_of
from bcs_dask.report.exports.profile import Profile
from bcs_dask.report.tables import to_fasta

logger = logging.getLogger(__name__)

_TOO_MANY = (
    f"A tree can have {MOST_TIPS:,} tips at most. To have one, export for qiime2 or phyloseq at a "
    "higher rank."
)


def newick_file(profile: Profile) -> bytes:
    """From a profile of variants. The tips are their ids."""
    sequences = profile.sequenced(profile.variants)
    if not sequences:
        raise BcsError(
            "These results have no sequences, so there is no tree. Solve the traces again with "
            "this release, and without --method paper."
        )
    if len(sequences) > MOST_TIPS:
        raise BcsError(_TOO_MANY)
    return newick(tree_of(list(sequences.values())), list(sequences)).encode()


def sequence_files(sequences: Mapping[str, str]) -> dict[str, bytes]:
    """From sequences by header. A tip of the tree is the first word of its header."""
    if not sequences:
        return {}
    files = {"sequences.fasta": to_fasta(sequences)}
    if len(sequences) > MOST_TIPS:
        logger.warning(_TOO_MANY)
        return files
    tips = [header.partition(" ")[0] for header in sequences]
    return files | {"tree.nwk": newick(tree_of(list(sequences.values())), tips).encode()}
