"""``bcs export``."""

import click

_FORMATS = ["biom", "qiime2", "phyloseq", "krona", "cami", "newick", "xlsx"]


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
    "--out", required=True, metavar="PATH", help="A file; for qiime2 and phyloseq, a folder."
)
def export(results: str, format: str, rank: str, out: str) -> None:
    """Write a run's fractions for another program.

    DIR is the output folder of bcs run. Failed samples are left out, except in xlsx.
    """
    import bcs_dask

    for path in bcs_dask.export(results, out, format=format, rank=rank.lower()):
        click.echo(f"Wrote {path}")
