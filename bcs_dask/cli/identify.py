"""``bcs identify``"""

from typing import Any

import click

from bcs_dask.cli import options
from bcs_dask.cli.progress import closing_remarks, show_progress


@click.command()
@click.argument("source", nargs=-1, required=True, metavar="SEQUENCES.fasta...|RESULTS")
@options.out
@options.reference
@options.taxonomy
@options.no_pool
@options.library
@options.strain_differences
def identify(source: tuple[str, ...], out: str, **given: Any) -> None:
    """Name the sequences of FASTA files, each as a sample.

    Given the RESULTS of a run, name its members again by another reference, and list what changed.
    Nothing is solved again.
    """
    from bcs_dask.api.identify import identify
    from bcs_dask.report.summary import summarize

    with closing_remarks():
        with show_progress() as progress:
            results = identify(source, out, progress=progress, **given)
        click.echo(summarize(results, out))
