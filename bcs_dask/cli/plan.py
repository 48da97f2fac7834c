"""``bcs plan``"""

from typing import Any

import click

from bcs_dask.cli import options
from bcs_dask.cli.progress import show_progress


@click.command()
@click.argument("members", nargs=-1, required=True)
@click.option(
    "--primer",
    "primers",
    multiple=True,
    metavar="NAME|SEQUENCE",
    help="A primer to consider; give it once for each.  [default: the nine common ones for 16S]",
)
@options.reference
@options.taxonomy
@options.model
@options.workers
def plan(members: tuple[str, ...], **given: Any) -> None:
    """Say which primer or pair separates MEMBERS best, who stays tied, and how little is seen.

    MEMBERS are species in quotes, files that list species, or FASTA files.
    """
    from bcs_dask.api.plan import plan
    from bcs_dask.simulate.planning_text import describe_plan

    with show_progress() as progress:
        found = plan(members, progress=progress, **given)
    click.echo(describe_plan(found))
