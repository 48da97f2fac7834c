"""Results in the formats of other programs, one module for each.

In goes a profile of fractions at one rank; out come the files' contents.
"""
