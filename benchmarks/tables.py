"""Prints figures as the docs carry them."""

from collections.abc import Mapping, Sequence


def markdown(rows: Sequence[Mapping[str, object]]) -> str:
    lines = [[name.replace("_", " ") for name in rows[0]], ["---"] * len(rows[0])]
    lines += [[_cell(name, value) for name, value in row.items()] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(name: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value).replace("|", ", ")
    return f"{value:.0f}" if name == "samples" else f"{value:.3f}".replace("nan", "")
