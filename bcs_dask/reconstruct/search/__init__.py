"""Choosing the templates that explain a read, and settling their bases.

In go a signal and a dictionary. Out comes a mixture that no move improves.
"""
