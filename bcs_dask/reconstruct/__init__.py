"""One sample, from signal to members. No files and no Dask."""
