"""The ``bcs`` command."""

import sys
from typing import Any

import click

from bcs_dask.cli.build import build
from bcs_dask.cli.cache import cache
from bcs_dask.cli.demo import demo
from bcs_dask.cli.export import export
from bcs_dask.cli.identify import identify
from bcs_dask.cli.inspect import inspect
from bcs_dask.cli.merge import merge
from bcs_dask.cli.plan import plan
from bcs_dask.cli.plate import plate
from bcs_dask.cli.report import report
from bcs_dask.cli.run import run
from bcs_dask.cli.score import score
from bcs_dask.cli.serve import serve
from bcs_dask.cli.simulate import simulate
from bcs_dask.cli.stopping import orderly_stop
from bcs_dask.cli.train import train
from bcs_dask.errors import BcsError, UsageError
from bcs_dask.version import __version__


class _Commands(click.Group):
    """Shows the project's errors, and those of the file system, as a message and a status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with orderly_stop():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # Click ends quietly when the reader of a pipe has left.
        except (BcsError, OSError) as error:
            from bcs_dask.textfiles.long_paths import too_long
            from bcs_dask.textfiles.streams import causes_of

            click.echo(f"Error: {error}", err=True)
            if (advice := too_long(causes_of(error))) not in str(error):
                click.echo(advice, err=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)


@click.group(
    cls=_Commands,
    commands=[
        demo,
        serve,
        run,
        identify,
        merge,
        report,
        export,
        inspect,
        build,
        cache,
        train,
        plan,
        plate,
        score,
        simulate,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="bcs")
def main() -> None:
    """Name the bacteria in mixed Sanger reads, and their fractions. Start with: bcs demo"""
    # A sample's name may hold letters that the terminal's encoding lacks.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
