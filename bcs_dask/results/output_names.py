"""The files that a run writes beside its store, and which of them are still as it wrote them."""

import hashlib
import json
from collections.abc import Mapping

from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import JOURNAL_NAME
from bcs_dask.results.schema import STORE_NAME

ALWAYS = ("abundance.tsv", "samples.tsv", "variants.tsv", "variants.fasta", "report.html")
CHANGED_LABELS = "changed-labels.tsv"  # where earlier results were named again
CHANGED_IDS = "changed-variants.tsv"  # where batches were joined
WRITTEN = f"{STORE_NAME}/{JOURNAL_NAME}/written.json"  # the digests of the further files


def written(out: Folder) -> dict[str, str]:
    try:
        return dict(json.loads(out.read(WRITTEN) or ""))
    except ValueError:  # absent, or cut short by a power failure
        return {}


def write_further(out: Folder, files: Mapping[str, bytes]) -> dict[str, str]:
    """Replace the files beyond ``ALWAYS``, and return each one's name in the folder.

    Names such as sequences.fasta and picks.tsv may be taken by a file of the user's, or by one
    that they have written notes in. That stays, and ours becomes sequences.2.fasta.
    """
    before, present = written(out), set(out.names())

    def is_ours(name: str, *others: str) -> bool:
        return name not in present or _digest(out.read(name) or b"") in (before.get(name), *others)

    names, digests = {}, {}
    for wish, content in files.items():
        stem, _, ending = wish.partition(".")
        name, number, digest = wish, 1, _digest(content)
        while not is_ours(name, digest):
            number += 1
            name = f"{stem}.{number}.{ending}"
        names[wish], digests[name] = name, digest
    out.remove(name for name in present & before.keys() - digests.keys() if is_ours(name))
    record = {WRITTEN: json.dumps(digests).encode()}
    out.write({names[wish]: content for wish, content in files.items()}, record)
    return names


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
