"""``bcs identify``"""

import click

from bcs_dask.cli import options
from bcs_dask.cli.progress import closing_remarks, show_progress


@click.command()
@click.argument("source", nargs=-1, required=True, metavar="SEQUENCES.fasta...|RESULTS")
@options.out
@options.reference
@options.taxonomy
@options.no_pool
def identify(
    source: tuple[str, ...],
    out: str,
    reference: tuple[str, ...],
    taxonomy: tuple[str, ...],
    pool: bool | None,
) -> None:
    """Name the sequences of FASTA files, each as a sample.

    Given the RESULTS of a run, name its members again by another reference, and list what changed.
    Nothing is solved again.
    """
    from bcs_dask.api.identify import identify
    from bcs_dask.report.summary import summarize

    with closing_remarks():
        with show_progress() as progress:
            results = identify(
                source, out, reference=reference, taxonomy=taxonomy, pool=pool, progress=progress
            )
        click.echo(summarize(results, out))
