"""Getting dictionaries and known members to the workers.

In go the user's choice of reference and the primers in use. What the cache lacks is built on Dask.
Out comes a ``Catalog``: the addresses from which any worker opens them.
"""
