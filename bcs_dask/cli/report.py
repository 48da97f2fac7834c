"""``bcs report``."""

from typing import Any

import click

from bcs_dask.cli import options


@click.command()
@click.argument("results", metavar="DIR")
@click.option(
    "--sample",
    "samples",
    metavar="NAME",
    multiple=True,
    help="Include this sample's traces, in a batch too large for all. Give it once for each.",
)
@click.option(
    "--cells/--amplicons",
    default=None,
    help="What the fractions on show are shares of.  [default: cells, if the run had --cells]",
)
@options.copy_numbers
@options.without
@click.option("--records", is_flag=True, help="Also write a page for each sample, in DIR/records.")
def report(results: str, **given: Any) -> None:
    """Write a run's report.html again.

    DIR is the output folder of bcs run.
    """
    import bcs_dask

    report = bcs_dask.write_report(results, **given)
    click.echo(f"Wrote {report}{', and a page for each sample in records/' * given['records']}")
