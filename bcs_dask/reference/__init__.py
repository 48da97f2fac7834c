"""Sequences, taxonomy, primers, and the dictionary with its store."""
