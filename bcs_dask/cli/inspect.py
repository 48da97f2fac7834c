"""``bcs inspect``"""

from typing import Any

import click


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--plot", metavar="PATH", help="Draw the trace in this PNG, SVG or PDF file.")
@click.pass_context
def inspect(ctx: click.Context, files: tuple[str, ...], plot: str | None) -> None:
    """Say what each trace is, and whether bcs run can use it.

    FILES may also be folders or archives. The exit status is 1 if no trace is usable.
    """
    from bcs_dask.api.inspect import inspect_trace

    table = inspect_trace(files, plot=plot)
    click.echo("\n\n".join(_paragraph(row) for row in table.itertuples()))
    if len(table) > 1:
        click.echo(f"\n{table['usable'].sum()} of {len(table)} traces are usable.")
    if plot and table["format"].any():
        click.echo(f"\nDrawn in {plot}")
    ctx.exit(0 if table["usable"].any() else 1)


def _paragraph(row: Any) -> str:
    verdict = ("yes, but " if row.message else "yes") if row.usable else "no: "
    facts = {name: getattr(row, name) for name in ("format", "instrument", "sample", "well")}
    if row.format:
        facts["signal"] = f"{row.scans:,} scans, about {row.usable_bases:,} bases"
        facts["base calls"] = (
            f"{row.calls:,}, {row.good_calls:,} of quality 20 or more"
            if row.calls
            else "none, and none are needed"
        )
    facts["usable"] = verdict + row.message
    return "\n".join([row.file, *(f"  {name:<12}{text}" for name, text in facts.items() if text)])
