"""Reads that pile up between primers.

In goes a layout. ``stacks`` sorts the reads by amplicon, and ``trim`` cuts off what ``ends`` finds.
``variants`` tries each stack's reads in each of the ``shapes``: ``centres`` finds the true ones
among those ``sequences``, and ``vetting`` drops the artefacts. ``joint`` explains several stacks by
one ``mixture`` of ``candidates``. Out comes a solution.
"""
