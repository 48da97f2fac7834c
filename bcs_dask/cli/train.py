"""``bcs train``"""

from typing import Any

import click

from bcs_dask.cli import options
from bcs_dask.cli.progress import show_progress


@click.command()
@click.argument("traces", nargs=-1, required=True)
@click.option("--out", required=True, metavar="FILE", help="Where the model is written.")
@options.workers
@options.scheduler
@options.config
def train(traces: tuple[str, ...], out: str, **given: Any) -> None:
    """Learn a peak model, for --model, from base-called TRACES of single templates.

    Traces in one folder count as one source, and the errors are measured with each source left
    out in turn. FILE.tsv lists them, and FILE.png draws them and the tables.
    """
    from bcs_dask.api.train import train

    with show_progress() as progress:
        total = train(traces, out, progress=progress, **given).iloc[-1]
    click.echo(f"{out}: learnt from {total.peaks:,} peaks of {total.traces:,} traces.")
    click.echo("Errors on traces left out   no context   6-mer   wide context")
    for quantity in ("height", "spacing"):
        none, sixmer, wide = total.filter(like=quantity)
        click.echo(f"{quantity:>25}   {none:10.3f}   {sixmer:5.3f}   {wide:12.3f}")
    click.echo(f"By source: {out}.tsv. Figure: {out}.png.")
