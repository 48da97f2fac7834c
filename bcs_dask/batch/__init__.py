"""Inputs, the Dask graphs, the result store and resuming."""
