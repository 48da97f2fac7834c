"""How a file lies on the gene: its spacing, stretch, strand, primer and offset.

In go a file's channels and a dictionary. Out come the finished fits of the readings that are in
contention, best first. No guess is final until a fit has judged it.
"""
