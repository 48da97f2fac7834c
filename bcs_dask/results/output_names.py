"""The files that a run writes beside its store, and which of them are still as it wrote them."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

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
        digest = _digest(content)
        name = next(name for name in _numbered(wish) if is_ours(name, digest))
        names[wish], digests[name] = name, digest
    out.remove(name for name in present & before.keys() - digests.keys() if is_ours(name))
    record = {WRITTEN: json.dumps(digests).encode()}
    out.write({names[wish]: content for wish, content in files.items()}, record)
    return names


def make_room(out: Folder, needed: Iterable[str]) -> dict[str, str]:
    """Copy a run's further files whose names an export needs, and return each one's new name."""
    digests = written(out)
    if not (in_the_way := digests.keys() & needed):
        return {}
    present = set(out.names())
    moved = {
        old: next(name for name in _numbered(old) if name not in present)
        for old in in_the_way & present
    }
    digests = {moved.get(name, name): digest for name, digest in digests.items()}
    copies = {new: out.read(old) or b"" for old, new in moved.items()}
    out.write(copies, {WRITTEN: json.dumps(digests).encode()})
    return moved


def _numbered(name: str) -> Iterator[str]:
    stem, _, ending = name.partition(".")
    yield name
    yield from (f"{stem}.{number}.{ending}" for number in count(2))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
