"""``bcs score``."""

import sys

import click

from bcs_dask.cli.progress import show_progress


@click.command()
@click.argument("results")
@click.argument("truth")
def score(results: str, truth: str) -> None:
    """Compare a run with what is known to be in its samples.

    RESULTS is the output folder of bcs run, or its abundance.tsv. TRUTH is a table with the columns
    sample, species (accepted names, joined by |) and fraction, and optionally group.

    A name counts as reported from a share of 2 %. The error is half the summed difference of the
    fractions at genus rank: 0 is perfect, 1 is nothing in common. right_count is the share of
    samples with as many rows as members.
    """
    import bcs_dask
    from bcs_dask.report.tsv import one_line, to_tsv

    with show_progress():
        table = bcs_dask.score(results, truth).round(3).rename(index=one_line).reset_index()
    aligned = table.to_string(index=False) + "\n"
    click.echo(aligned if sys.stdout.isatty() else to_tsv(table), nl=False)
