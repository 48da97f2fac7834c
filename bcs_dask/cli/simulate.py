"""``bcs simulate``"""

from typing import Any

import click

from bcs_dask.cli import options
from bcs_dask.cli.progress import show_progress


@click.command()
@click.argument("experiment")
@options.out
@options.reference
@options.primer
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    show_default=True,
    metavar="N",
    help="Decides the random mixtures.",
)
@click.option("--quick", is_flag=True, help="Few references, points and runs: for a first look.")
@options.workers
@options.scheduler
@options.config
def simulate(experiment: str, out: str, **given: Any) -> None:
    """Repeat one of the paper's experiments, with its proposals beside its method.

    \b
    EXPERIMENT is one of:
      example    one mixture of ten species and its reconstruction
      coherence  how alike random pairs of references are
      length     accuracy by the number of bases read
      species    accuracy by the number of species
      noise      accuracy by the level of noise
      recall     recall and precision at the noise of a real trace
      reads      recall from short reads, by their length, depth and error
    """
    from bcs_dask.api.simulate import run_experiment

    with show_progress() as progress:
        ds = run_experiment(experiment, out, progress=progress, **given)
    click.echo(
        f"Simulated on {ds.attrs['references']:,} references. "
        f"{out} has {experiment}.png, {experiment}.tsv and {experiment}.zarr."
    )
