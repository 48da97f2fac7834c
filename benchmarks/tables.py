"""Runs the parts of a benchmark, and prints figures as the docs carry them."""

import argparse
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory


def chosen_parts(about: str | None, parts: Collection[str]) -> Iterator[tuple[str, Path, Path]]:
    """Each part that the command line asks for, with the data and a folder for its runs."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", action="append", choices=parts)
    parser.add_argument("--keep", type=Path, help="a folder for the runs, to use them again")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for part in arguments.only or parts:
            yield part, arguments.data, folder


def show(title: str | None, rows: Iterable[Mapping[str, object]]) -> None:
    print(f"\n{title}\n\n{markdown(list(rows))}", flush=True)


def markdown(rows: Sequence[Mapping[str, object]]) -> str:
    lines = [[name.replace("_", " ") for name in rows[0]], ["---"] * len(rows[0])]
    lines += [[_cell(name, value) for name, value in row.items()] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(name: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value).replace("|", ", ")
    return f"{value:.0f}" if name == "samples" else f"{value:.3f}".replace("nan", "")
