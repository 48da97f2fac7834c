"""``python -m bcs_dask`` is the ``bcs`` command."""

from bcs_dask.cli.main import main as program

if __name__ == "__main__":
    program()
