"""Synthetic plates, planning, and the paper's experiments.

In go sequences or pure traces, and a design. Out come mixed traces with their truth, scores against
a truth, and the experiments' datasets.
"""
