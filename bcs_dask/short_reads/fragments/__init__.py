"""Reads from anywhere in the gene.

In goes a layout. ``pursuit`` offers records for the reads that the members so far explain badly,
``mixture`` shares the reads out among as few as it can, and ``consensus`` gives each member the
sequence that its reads show. Out comes a solution.
"""
