"""``bcs cache``"""

import click


@click.command()
@click.argument("action", type=click.Choice(["list", "clear"]), default="list")
def cache(action: str) -> None:
    """List the cached dictionaries with their sizes, or clear them.

    Clearing removes everything that no run is reading, and a run builds again what it needs.
    The variable BCS_CACHE moves the cache.
    """
    from bcs_dask.api.cache import clear_cache, list_cache

    clear = action == "clear"
    entries = clear_cache() if clear else list_cache()
    folder, total = entries.attrs["folder"], _megabytes(entries["bytes"].sum())
    for kind, primer, reference, size, _ in entries.itertuples(index=False):
        made_for = f": {primer}, {reference}" if primer else ""
        click.echo(f"{_megabytes(size):>11}  {kind}{made_for}")
    if not clear:
        click.echo(f"{total:>11}  in {folder}" if len(entries) else f"{folder} is empty.")
        return
    click.echo(f"Removed {_megabytes(entries.attrs['freed'])} from {folder}.")
    if len(entries):
        click.echo(
            f"The {total} listed are kept, as a run or bcs serve is using them, or they are "
            "read-only. Clear again when it has ended."
        )


def _megabytes(size: float) -> str:
    return f"{size / 1e6:,.1f} MB"
