"""``bcs run``"""

import os
import signal
from typing import TYPE_CHECKING, Any

import click

from bcs_dask.batch.warm_up import (
    few_of,
    load,
    load_solver,
    prepare_workers,
)
from bcs_dask.cli import options
from bcs_dask.cli.progress import closing_remarks, show_progress

if TYPE_CHECKING:
    import xarray as xr

INTERRUPTED = 130  # the shell's status for Ctrl-C


@click.command()
@click.argument("traces", nargs=-1, required=True)
@options.out
@click.option(
    "--samples",
    metavar="SHEET",
    help="A table with the columns file and sample, and optionally primer, members and control.",
)
@click.option(
    "--pattern",
    metavar="REGEX",
    help="Take the sample from each file's name, as in '(?P<sample>.+)_(?P<primer>27F|1492R)'.",
)
@click.option(
    "--pair",
    is_flag=True,
    default=None,
    help="Make one sample of a forward and a reverse file, as their names tell.",
)
@click.option(
    "--primer",
    multiple=True,
    metavar="NAME|SEQUENCE",
    help="The sequencing primer, such as 1492R. Given several times, each file takes its own. "
    "'none' places each trace on --members or a small --reference.",
)
@options.method
@click.option(
    "--channels",
    metavar="auto|raw|analysed",
    help="Which signal of a file is fitted. By default it is the raw one only where the facility "
    "has cleaned the analysed one.",
)
@options.reference
@options.taxonomy
@click.option("--dictionary", metavar="STORE", help="A dictionary from 'bcs build'.")
@click.option(
    "--members",
    metavar="PATH",
    help="The known candidates: a FASTA, a list of names, or a folder of their pure traces.",
)
@options.model
@click.option(
    "--locus",
    "loci",
    multiple=True,
    metavar="NAME=FASTA",
    help="The alleles of one gene; give it once for each gene.",
)
@click.option("--alleles", metavar="TABLE", help="Which strain has which allele of each gene.")
@options.drop_near_duplicates
@options.no_pool
@options.cells
@options.copy_numbers
@options.library
@options.strain_differences
@click.option(
    "--add",
    is_flag=True,
    default=None,
    help="Keep the samples that DIR holds in the batch, and do not set them aside.",
)
@options.workers
@options.scheduler
@options.config
@click.option("--strict", is_flag=True, default=None, help="Exit with 1 if any sample fails.")
@click.option(
    "--dry-run",
    is_flag=True,
    help="Only show each file's sample and primer, and write them to DIR/sheet.tsv.",
)
def run(traces: tuple[str, ...], out: str, strict: bool | None, **given: Any) -> None:
    """Find the bacteria, and their fractions, in TRACES: files, folders, archives or URLs.

    Without --primer, each file's primer is detected. Run the same command again to resume.
    """
    # SLURM and Kubernetes stop a job with SIGTERM, which should tidy up as Ctrl-C does.
    on_termination = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with closing_remarks():
            status = _run(traces, out, strict, given)
    except KeyboardInterrupt:
        click.echo("\nInterrupted. Finished samples are kept: the same command goes on.", err=True)
        status = INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, on_termination)
    click.get_current_context().exit(status)


def _run(traces: tuple[str, ...], out: str, strict: bool | None, given: dict[str, Any]) -> int:
    if (few := few_of(traces)) == "traces":
        load_solver("bcs_dask.api.run", "zarr")
    elif few == "reads":  # which need few of the kernels
        load("bcs_dask.api.run", "zarr", "bcs_dask.batch.task", "bcs_dask.batch.short_reads_task")
    else:
        if not (given["scheduler"] or os.environ.get("BCS_SCHEDULER")):
            prepare_workers()
        load("bcs_dask.api.run", "bcs_dask.batch.dispatch")
    from bcs_dask.api.run import run
    from bcs_dask.report.summary import summarize
    from bcs_dask.results.run_record import has_no_result
    from bcs_dask.settings import load_settings

    with show_progress() as progress:
        results = run(traces, out, progress=progress, **given)
    if given["dry_run"]:
        _show_dry_run(results)
        return 0
    click.echo(summarize(results, out))
    strict = load_settings(given["config"], strict=strict).strict
    return int(has_no_result(results) or (strict and (results["status"].values == "failed").any()))


def _show_dry_run(files: "xr.Dataset") -> None:
    rows = [("file", "sample", "primer")]
    for row in files.to_dataframe().itertuples():
        told = f"{row.primer} (detected)" if row.detected else row.found or row.primer
        rows.append((row.Index, row.sample, row.problem or told or "none fits"))
    # Escaped, since a control character in a name would be a command to the terminal.
    shown = [[cell if cell.isprintable() else repr(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    for row in shown:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    click.echo(f"\nNothing was solved. Edit {files.attrs['sheet']}, and give it to --samples.")
