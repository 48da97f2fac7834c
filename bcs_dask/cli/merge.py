"""``bcs merge``"""

from typing import Any

import click

from bcs_dask.cli import options
from bcs_dask.cli.progress import closing_remarks, show_progress


@click.command()
@click.argument("results", nargs=-1, required=True)
@options.out
@options.no_pool
@options.cells
@options.copy_numbers
@options.library
@options.strain_differences
def merge(results: tuple[str, ...], out: str, **given: Any) -> None:
    """Join finished runs into one study, with their variants matched. Nothing is solved again.

    RESULTS are output folders of bcs run. Samples of one name stay apart.
    """
    from bcs_dask.api.merge import merge
    from bcs_dask.report.summary import summarize

    with closing_remarks():
        with show_progress():
            study = merge(results, out, **given)
        click.echo(summarize(study, out))
