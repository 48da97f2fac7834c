"""``bcs build``"""

from typing import Any

import click

from bcs_dask.cli import options
from bcs_dask.cli.progress import show_progress


@click.command()
@click.argument("fasta", nargs=-1)
@click.option("--out", required=True, metavar="STORE", help="Path or URL of the Zarr store.")
@options.primer
@options.taxonomy
@options.model
@options.drop_near_duplicates
@options.workers
@options.scheduler
@options.config
def build(fasta: tuple[str, ...], out: str, **given: Any) -> None:
    """Predict how a primer reads each sequence in FASTA, for 'bcs run --dictionary'.

    Without FASTA, or with the word refseq, the embedded RefSeq 16S set is used.
    """
    from bcs_dask.api.build import build

    with show_progress():
        store = build(out, reference=fasta, **given)
    click.echo(
        f"{out}: {store.sizes['reference']:,} distinct reads from {store.attrs['primer']}, "
        f"of {store.sizes['record']:,} records."
    )
