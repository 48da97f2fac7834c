"""The compiled loops of the refined method, and the grid that they work on.

Plain arrays go in and come out: peaks to draw, score tables to search, warps and alignments.
"""
