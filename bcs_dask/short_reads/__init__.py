"""One sample of short reads, with no files of the user's and no Dask.

In go its distinct reads and the dictionary of whole genes. ``layout`` finds where the reads lie.
``amplicons/`` turns stacks of reads into exact variants, and solves several stacks together.
``fragments/`` solves reads from anywhere. Out comes an ``Outcome``, from ``sample``.
"""
