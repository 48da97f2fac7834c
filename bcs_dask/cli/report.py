"""``bcs report``."""

import click


@click.command()
@click.argument("results", metavar="DIR")
@click.option(
    "--sample",
    "samples",
    metavar="NAME",
    multiple=True,
    help="Include this sample's traces, in a batch too large for all. Give it once for each.",
)
def report(results: str, samples: tuple[str, ...]) -> None:
    """Write a run's report.html again.

    DIR is the output folder of bcs run.
    """
    import bcs_dask

    click.echo(f"Wrote {bcs_dask.write_report(results, samples=samples)}")
