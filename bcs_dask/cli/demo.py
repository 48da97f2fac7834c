"""``bcs demo``."""

from typing import Any

import click

from bcs_dask.batch.warm_up import load, prepare_workers
from bcs_dask.cli import options
from bcs_dask.cli.progress import show_progress
from bcs_dask.cluster.launcher import in_another_process


@click.command()
@click.option(
    "--out",
    metavar="DIR",
    default="bcs-demo",
    show_default=True,
    help="A new folder for the plate and its results.",
)
@options.workers
def demo(out: str, workers: int | None) -> None:
    """Simulate a small plate, solve it, and show found beside true."""
    prepare_workers()
    load("bcs_dask.api.demo", "scipy.cluster.hierarchy")
    in_another_process("bcs_dask.simulate.compiling", "compile_solver")
    import bcs_dask
    from bcs_dask.report.wording import percent

    with show_progress() as progress:
        table = bcs_dask.demo(out, workers=workers, progress=progress)

    width = table["member"].str.len().max()
    click.echo(f"\n{'':9} {'true':>5}  {'':{width}} {'found':>5}")
    for sample, rows in table.groupby("sample", sort=False):
        for number, row in enumerate(rows.itertuples()):
            true = f"{percent(row.true_fraction):>5}  {row.member or '(not present)':{width}}"
            found = f"{percent(row.fraction):>5}  {_name_found(row)}"
            click.echo(f"{'' if number else sample:9} {true} {found}")
    click.echo(
        "\nThis plate is simulated, with drift and noise that the solver is not told. "
        "Real traces are harder.\n"
        f"Open {out.rstrip('/')}/report.html. Beside it: traces/, truth.tsv, abundance.tsv."
    )


def _name_found(row: Any) -> str:
    from bcs_dask.report.wording import split_list

    tied = split_list(row.alternatives)
    if row.member in tied:
        more = f" and {len(tied) - 1} more" if len(tied) > 1 else ""
        return f"{row.species}, tied with the true one{more}"
    return f"{row.species}, tied with {len(tied)} more" if tied else row.species or "(missed)"
