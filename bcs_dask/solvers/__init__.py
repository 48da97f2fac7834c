"""Sparse solvers: GPSR and its siblings.

In go a matrix and a target. Out come weights, with how well they converged.
"""
