"""A folder of the members' own pure traces. A file's name is its member's."""

import re
from dataclasses import dataclass

import numpy as np

from bcs_dask.dictionary.completion import FEWEST_OWN_BASES
from bcs_dask.dictionary.store import locate
from bcs_dask.errors import TraceError, UsageError
from bcs_dask.inputs.trace_files import TraceFile, find_traces
from bcs_dask.reference.letters import to_letters
from bcs_dask.reference.primers import known_primer
from bcs_dask.textfiles.streams import explained, remote_errors
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.read import decode_trace

_ARCHIVES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
# Two digits at least, as 8F could be a well.
_PRIMER_IN_NAME = re.compile(r"(?i)(?:^|[\s_.-]+)(\d{2,4}[FR])(?![a-z\d])")


@dataclass(frozen=True)
class PureTrace:
    file: str
    channels: np.ndarray  # (base, scan)
    calls: bytes  # empty if the file has too few to say anything
    primer: str | None  # if the file's name or its folder's says so


def holds_traces(path: str) -> bool:
    system, place = locate(path)
    with explained(path), remote_errors():
        return path.lower().endswith(_ARCHIVES) or (
            not path.startswith("http") and system.isdir(place)
        )


def read_pure_traces(path: str) -> dict[str, list[PureTrace]]:
    """Each member's traces. With several primers, ``Ec_27F`` and ``Ec_1492R`` are both ``Ec``."""
    files = find_traces([path])[0]
    traces = [_read(file) for file in files]
    several_primers = len({trace.primer for trace in traces} - {None}) > 1
    members: dict[str, list[PureTrace]] = {}
    for file, trace in zip(files, traces, strict=True):
        name = file.stem
        if several_primers and trace.primer:
            name = _PRIMER_IN_NAME.sub("", name).strip(" _.-") or file.parts[-2]
        members.setdefault(name, []).append(trace)
    return members


def _read(file: TraceFile) -> PureTrace:
    try:
        trace = decode_trace(file.read_bytes(), file.name)
    except TraceError as error:
        raise UsageError(f"A member's pure trace cannot be used. {error}") from None
    calls = to_letters(trace.peaks["call"]) if trace.peaks else b""
    named = map(known_primer, [*_PRIMER_IN_NAME.findall(file.stem), file.parts[-2]])
    return PureTrace(
        file.name,
        choose_channels(trace).signal,
        calls if len(calls) - calls.count(b"N") >= FEWEST_OWN_BASES else b"",
        next((primer.name for primer in named if primer), None),
    )
