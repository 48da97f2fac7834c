"""What the user gave and chose for one run, as arguments of the calls."""

from collections.abc import Mapping
from typing import Any

from bcs_dask.errors import UsageError
from bcs_dask.web.files import as_dropped
from bcs_dask.web.runs import Run, State

# What a file that is no trace can be for, with the page's words for it.
UNDECIDED, UNUSED, IDENTIFY = "", "unused", "identify"
ROLES = {
    "members": "Known members",
    "reference": "Reference",
    "taxonomy": "Taxonomy of the reference",
    "library": "Library of your strains",
    "copy_numbers": "Gene copy numbers",
    IDENTIFY: "Sequences to identify",
    UNUSED: "Not used",
}
_ONLY_ONE = ("members", "copy_numbers")
_WITHOUT = {"without_host": "host", "without_blanks": "blanks"}
_SWITCHES = ("cells", "pool", "with_embedded", *_WITHOUT)
_CHANNELS = ("auto", "raw", "analysed")
_OF_IDENTIFY = ("reference", "taxonomy", "pool", "library", "strain_differences")


def is_valid(option: str, value: object) -> bool:
    if option == "strain_differences":
        return type(value) is int and value >= 0
    return (
        value in _CHANNELS if option == "channels" else option in _SWITCHES and type(value) is bool
    )


def files_for(role: str, run: Run, state: State) -> list[str]:
    return [str(run.folder / file) for file, own in state.given.items() if own == role]


def for_run(run: Run, state: State) -> dict[str, Any]:
    """Raises UsageError for what the user must settle first."""
    for file, role in state.given.items():
        if role == UNDECIDED:
            raise UsageError(f"Say what {as_dropped(file)} is for, in the list of other files.")
    options = {name: value for name, value in state.options.items() if name not in _WITHOUT}
    for role in ROLES.keys() - {IDENTIFY, UNUSED}:
        if len(files := files_for(role, run, state)) > 1 and role in _ONLY_ONE:
            raise UsageError(
                f"Only one file can give the {ROLES[role].lower()}. Mark the others Not used."
            )
        if files:
            options[role] = files[0] if role in _ONLY_ONE else files
    if options.pop("with_embedded", False) and "reference" in options:
        options["reference"].insert(0, "refseq")
    return options


def for_identify(run: Run, state: State, settings: Mapping[str, Any]) -> dict[str, Any]:
    """That call takes no settings file, so the server's ``settings`` are spelled out."""
    options = {**settings, **for_run(run, state)}
    return {name: options[name] for name in _OF_IDENTIFY if name in options}


def left_out(state: State) -> list[str]:
    """Of the shares in the report and the exports."""
    return [kind for name, kind in _WITHOUT.items() if state.options.get(name)]
