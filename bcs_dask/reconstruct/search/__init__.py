"""Choosing the templates that explain a read.

In go a signal and a dictionary. Out comes a mixture that no move improves.
"""
