"""Preparing a trace for a fit.

In go a file's four channels. Out comes a level ``Signal`` with a time axis in bases.
"""
