"""The files that a run writes beside its store, and which of them are still as it wrote them."""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import count

from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import JOURNAL_NAME
from bcs_dask.results.schema import STORE_NAME

ALWAYS = ("abundance.tsv", "samples.tsv", "variants.tsv", "variants.fasta", "report.html")
CHANGED_LABELS = "changed-labels.tsv"  # where earlier results were named again
CHANGED_IDS = "changed-variants.tsv"  # where batches were joined
RECORDS = "records"  # the folder with a page for each sample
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
    digests, present, names = written(out), _present(out), {}
    for wish, content in files.items():
        digest = _digest(content)
        names[wish] = next(
            name
            for name in _numbered(wish)
            if name not in present or _digest_of(out, name) in (digests.get(name), digest)
        )
        digests[names[wish]] = digest
    out.write({names[wish]: content for wish, content in files.items()}, _record(digests))
    return names


def remove_outdated(out: Folder, current: Collection[str]) -> None:
    """Remove the further files that only an earlier run had, unless the user has changed them."""
    digests = written(out)
    if outdated := digests.keys() - current:
        present = outdated & _present(out)
        out.remove(name for name in present if _digest_of(out, name) == digests[name])
        out.write(_record({name: digests[name] for name in digests.keys() - outdated}))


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
    out.write(copies, _record(digests))
    return moved


def _present(out: Folder) -> set[str]:
    return {*out.names(), *(f"{RECORDS}/{name}" for name in (out / RECORDS).names())}


def _numbered(name: str) -> Iterator[str]:
    stem, _, ending = name.partition(".")
    yield name
    yield from (f"{stem}.{number}.{ending}" for number in count(2))


def _record(digests: Mapping[str, str]) -> dict[str, bytes]:
    return {WRITTEN: json.dumps(digests, sort_keys=True).encode()}


def _digest_of(out: Folder, name: str) -> str:
    return _digest(out.read(name) or b"")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
