"""Predicted traces for a primer, and their store.

In go reference records, a primer and a peak model. Out comes a ``Dictionary``: each distinct read
with its peaks and a search tree, in memory or as Zarr.
"""
