"""Reads that pile up between primers.

In goes a layout. ``stacks`` sorts the reads by amplicon and cuts off primers, ``variants`` finds
each stack's exact sequences, and ``joint`` explains several stacks by one ``mixture`` of
``candidates``. Out comes a solution.
"""
