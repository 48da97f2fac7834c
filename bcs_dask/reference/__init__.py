"""Sequences and primers.

In go FASTA files, taxonomy tables and a primer's name or letters. Out come named records, and the
places where a primer binds them.
"""
