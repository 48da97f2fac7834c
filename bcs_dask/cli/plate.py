"""``bcs plate``."""

import os
import shlex
import subprocess
from itertools import chain
from typing import Any

import click

from bcs_dask.batch.warm_up import prepare_workers
from bcs_dask.cli import options
from bcs_dask.cli.progress import show_progress


@click.command()
@click.option("--out", required=True, metavar="DIR", help="A new folder for the plate.")
@click.option(
    "--members",
    metavar="PATH",
    help="What to mix: a FASTA, a list of names, or a folder of pure traces to blend.  "
    "[default: species drawn from the reference]",
)
@options.primer
@click.option("--wells", default=96, show_default=True, metavar="N", help="Samples to write.")
@click.option(
    "--richness",
    type=int,
    multiple=True,
    metavar="N",
    help="Members in a well; give it several times for wells in turn.  [default: 1, 2, 3, 5]",
)
@click.option(
    "--minor", type=float, metavar="FRACTION", help="Give one member of each mixture this share."
)
@click.option("--seed", default=0, show_default=True, metavar="N", help="The same gives the same.")
@click.option(
    "--reads",
    type=click.Choice(["amplicon", "amplicons", "fragments"]),
    help="Write paired short reads in place of traces: of V4, of five short amplicons, or from "
    "anywhere in the gene.",
)
@click.option("--read-length", type=int, metavar="N", help="Bases in a read.  [default: 250]")
@click.option("--depth", type=int, metavar="N", help="Pairs of reads in a well.  [default: 10000]")
@click.option(
    "--error", type=float, metavar="FRACTION", help="The share of wrong bases.  [default: 0.005]"
)
@options.reference
@options.taxonomy
@options.model
@options.workers
def plate(out: str, **given: Any) -> None:
    """Write simulated mixed traces or short reads, with their truth.

    The primer is 1492R unless given. Solve the plate with bcs run, then compare with bcs score.
    """
    if not given["reads"]:
        prepare_workers()
    import bcs_dask
    from bcs_dask.report.wording import counted

    with show_progress():
        truth = bcs_dask.simulate_plate(out, **given)
    kind, what = ("reads", "sample") if given["reads"] else ("traces", "trace")
    files, table, results = (f"{out.rstrip('/')}/{n}" for n in (kind, "truth.tsv", "results"))
    flags = [(f"--{name}", path) for name in ("reference", "taxonomy") for path in given[name]]
    flags += [(f"--{name}", given[name]) for name in ("primer", "model") if given[name]]
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    click.echo(
        f"Wrote {counted(truth['sample'].nunique(), f'simulated {what}')}. To solve and score:\n"
        f"  {quoted(['bcs', 'run', files, *chain(*flags), '--out', results])}\n"
        f"  {quoted(['bcs', 'score', results, table])}"
    )
