"""The organisms that a simulated plate is mixed from, and the names that are right for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from bcs_dask.alignment import distance
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.errors import UsageError
from bcs_dask.inputs.trace_files import find_traces
from bcs_dask.reconstruct.reads import KnownMember
from bcs_dask.reference.letters import to_letters
from bcs_dask.simulate.blend import NumberedTrace, number_peaks
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.dataset import Trace
from bcs_dask.traces.read import decode_trace

LEGIBLE = slice(70, 670)  # bases from the primer that any good trace shows
TIE_EDITS = 1  # a species this much further off than the nearest is as good an answer


@dataclass(frozen=True)
class Ingredient:
    name: str
    accepted: tuple[str, ...]  # the species that its read matches; failing those, its own name
    bases: np.ndarray
    trace: NumberedTrace | None = None


def random_members(
    dictionary: Dictionary, count: int, rng: np.random.Generator
) -> list[KnownMember]:
    """Up to ``count`` species of the reference, each from another genus."""
    records, columns = dictionary.records, dictionary.column_of_record
    chosen: dict[str, KnownMember] = {}
    for record in rng.permutation(np.flatnonzero(columns >= 0)):
        species, bases = records.species[record], dictionary.bases[columns[record]]
        member = KnownMember(species, bases, reference=records.ids[record])
        chosen.setdefault(records.genera[record] or species, member)
        if len(chosen) == count:
            break
    return list(chosen.values())


def ingredients(
    members: Sequence[KnownMember], dictionary: Dictionary, source: str
) -> list[Ingredient]:
    """The members that the primer reads. ``source`` is the path that they were given by."""
    reads = [to_letters(row) for row in dictionary.bases]
    traced = any(member.pure_trace is not None for member in members)
    files = find_traces([source])[0] if traced else []
    traces = [_as_fitted(decode_trace(file.read_bytes(), file.name)) for file in files]

    found = []
    for member in members:
        if member.bases is None and member.pure_trace is None:
            continue  # preparing the catalog warned of it
        if member.bases is None:
            raise _unplaced(source, member)
        species = _matching_species(member, dictionary, reads)
        species.sort(key=lambda name: name != member.name)
        item = Ingredient(member.name, tuple(species or [member.name]), member.bases)
        if member.pure_trace is not None:
            own = next(t for t in traces if np.array_equal(t["signal"], member.pure_trace))
            item = replace(item, trace=number_peaks(own, member.bases))
            if item.trace is None:
                raise _unplaced(source, member)
        found.append(item)
    return found


def _as_fitted(trace: Trace) -> xr.Dataset:
    """A blend of cleaned signal would be easier than any real mixture."""
    return trace._replace(signal=choose_channels(trace).signal).to_dataset()


def _unplaced(source: str, member: KnownMember) -> UsageError:
    return UsageError(
        f"{source}: the trace of {member.name!r} cannot be blended, as it has too few good base "
        "calls from this primer. Remove it, or use the analysed file, which has calls."
    )


def _matching_species(member: KnownMember, dictionary: Dictionary, reads: list[bytes]) -> list[str]:
    """The reference's nearest species by edit distance, so the solver has no say in the truth."""
    assert member.bases is not None
    query = to_letters(member.bases[LEGIBLE])
    if not member.reference or not query:
        return []

    records, columns = dictionary.records, dictionary.column_of_record
    most = distance(query, reads[columns[records.ids.index(member.reference)]], "infix") + TIE_EDITS
    # So few edits leave one of these pieces whole, which is much quicker to look for.
    size = len(query) // (most + 1)
    pieces = [query[k * size : (k + 1) * size] for k in range(most + 1)]
    likely = (c for c, read in enumerate(reads) if any(piece in read for piece in pieces))
    near = {column: distance(query, reads[column], "infix", limit=most) for column in likely}
    limit = min(near.values()) + TIE_EDITS
    tied = [column for column, edits in near.items() if edits <= limit]
    return sorted({records.species[r] for r in np.flatnonzero(np.isin(columns, tied)).tolist()})
