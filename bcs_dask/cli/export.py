"""``bcs export``."""

from typing import Any

import click

from bcs_dask.cli import options
from bcs_dask.cli.progress import show_progress

_FORMATS = ["biom", "qiime2", "phyloseq", "krona", "cami", "newick", "xlsx", "long", "genbank"]


@click.command()
@click.argument("results", metavar="DIR")
@click.option("--format", required=True, type=click.Choice(_FORMATS, case_sensitive=False))
@click.option(
    "--rank",
    metavar="RANK",
    default="species",
    show_default=True,
    help="domain, phylum, class, order, family, genus, species or variant.",
)
@click.option(
    "--out",
    required=True,
    metavar="PATH",
    help="A file; for qiime2, phyloseq and genbank, a folder.",
)
@options.cells
@options.copy_numbers
@options.without
def export(results: str, rank: str, out: str, cells: bool | None, **given: Any) -> None:
    """Write a run's fractions for another program, or its isolates' sequences for GenBank.

    DIR is the output folder of bcs run. Failed samples are left out, except in xlsx.
    """
    import bcs_dask

    with show_progress():
        for path in bcs_dask.export(results, out, rank=rank.lower(), cells=bool(cells), **given):
            click.echo(f"Wrote {path}")
