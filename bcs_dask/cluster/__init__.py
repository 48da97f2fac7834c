"""Starting and watching Dask. It knows no biology.

In go the settings, and any functions to run. Out come a client of a working cluster and a stream of
results, or an error that says why the cluster cannot do the work.
"""
