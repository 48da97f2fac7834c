"""The files that a run writes beside its store, and which of them are still as it wrote them."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from bcs_dask.results.folder import Folder
from bcs_dask.results.schema import JOURNAL_NAME, STORE_NAME

REPORT = "report.html"
ALWAYS = ("abundance.tsv", "samples.tsv", "variants.tsv", "variants.fasta", REPORT)
CHANGED_LABELS = "changed-labels.tsv"  # where earlier results were named again
CHANGED_IDS = "changed-variants.tsv"  # where batches were joined
RECORDS = "records"  # the folder with a page for each sample
WRITTEN = f"{STORE_NAME}/{JOURNAL_NAME}/written.json"  # the digests of the further files


def written(out: Folder) -> dict[str, str]:
    try:
        return dict(json.loads(out.read(WRITTEN) or ""))
    except ValueError:  # absent, or cut short by a power failure
        return {}


def stage_outputs(
    out: Folder, staged: Folder, groups: Iterable[Mapping[str, bytes]]
) -> dict[str, str]:
    """Write a run's files to ``staged``, and return the name that each will have in ``out``."""
    before = written(out)
    digests: dict[str, str] = {}
    names: dict[str, str] = {}
    for files in groups:
        further = {n: c for n, c in files.items() if n not in (*ALWAYS, CHANGED_LABELS)}
        names |= _free_names(out, further, before)
        digests |= {names[wish]: _digest(content) for wish, content in further.items()}
        staged.write({names.get(wish, wish): content for wish, content in files.items()})
    staged.write(_record(digests))
    return names


def write_further(out: Folder, files: Mapping[str, bytes]) -> None:
    """Add files to those that the last run wrote."""
    digests = written(out)
    names = _free_names(out, files, digests)
    digests |= {names[wish]: _digest(content) for wish, content in files.items()}
    out.write({names[wish]: content for wish, content in files.items()}, _record(digests))


def of_last_run(out: Folder) -> list[str]:
    """The files beside the store, but for further ones that the user has changed."""
    present, digests = _present(out), written(out)
    further = (name for name in digests.keys() & present if _digest_of(out, name) == digests[name])
    return [*present.intersection((*ALWAYS, CHANGED_LABELS)), *further]


def make_room(out: Folder, needed: Iterable[str]) -> dict[str, str]:
    """Copy a run's further files whose names an export needs, and return each one's new name."""
    digests = written(out)
    if not (in_the_way := digests.keys() & needed):
        return {}
    present = set(out.names())
    moved = {
        old: next(name for name in numbered(old) if name not in present)
        for old in in_the_way & present
    }
    digests = {moved.get(name, name): digest for name, digest in digests.items()}
    copies = {new: out.read(old) or b"" for old, new in moved.items()}
    out.write(copies, _record(digests))
    return moved


def _free_names(
    out: Folder, files: Mapping[str, bytes], digests: Mapping[str, str]
) -> dict[str, str]:
    """Names such as sequences.fasta and picks.tsv may be taken by a file of the user's, or by one
    that they have written notes in. That stays, and ours becomes sequences.2.fasta.
    """
    present = _present(out) if files else set()
    return {
        wish: next(
            name
            for name in numbered(wish)
            if name not in present or _digest_of(out, name) in (digests.get(name), _digest(content))
        )
        for wish, content in files.items()
    }


def _present(out: Folder) -> set[str]:
    return {*out.names(), *(f"{RECORDS}/{name}" for name in (out / RECORDS).names())}


def numbered(name: str) -> Iterator[str]:
    stem, _, ending = name.partition(".")
    yield name
    yield from (f"{stem}.{number}.{ending}" for number in count(2))


def _record(digests: Mapping[str, str]) -> dict[str, bytes]:
    return {WRITTEN: json.dumps(digests, sort_keys=True).encode()}


def _digest_of(out: Folder, name: str) -> str:
    return _digest(out.read(name) or b"")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
