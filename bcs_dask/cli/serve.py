"""``bcs serve``."""

import os
import time
from contextlib import suppress
from pathlib import Path

import click

from bcs_dask.cli import options


@click.command()
@click.argument("folder", default="bcs-runs", type=click.Path(path_type=Path))
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The port on this machine.  [default: 8716, or any free one]",
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@options.workers
@options.scheduler
@options.config
def serve(
    folder: Path,
    port: int | None,
    no_browser: bool,
    workers: int | None,
    scheduler: str | None,
    config: str | None,
) -> None:
    """Open a page in the browser, to drop traces on and read their results.

    Each run gets a folder of its own in FOLDER, which is bcs-runs unless you name another.
    """
    from bcs_dask.batch.warm_up import load, prepare_workers

    if not (scheduler or os.environ.get("BCS_SCHEDULER")):
        prepare_workers()
    load("bcs_dask.api.run")  # now, and not when the first trace is waiting
    import webbrowser

    from bcs_dask.cluster.connection import connect
    from bcs_dask.settings import load_settings, stated_for_samples
    from bcs_dask.web.server import serving

    settings = stated_for_samples(load_settings(config))
    click.echo("Starting the workers ...", err=True)
    with (
        suppress(KeyboardInterrupt),
        connect(workers=workers, scheduler=scheduler, config=config),
        serving(folder, port, {"config": config, "scheduler": scheduler}, settings) as address,
    ):
        click.echo(f"Open {address}")
        click.echo(f"Runs are kept in {folder}. Leave this window open; Ctrl-C stops the server.")
        if not no_browser:
            webbrowser.open(address)
        while True:
            time.sleep(60)
