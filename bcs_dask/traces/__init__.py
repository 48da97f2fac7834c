"""Trace files to labelled arrays."""
