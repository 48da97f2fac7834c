"""``python -m bcs_dask`` is the ``bcs`` command."""

from bcs_dask.cli.main import main

if __name__ == "__main__":
    main()
