"""What the samples say together.

In go a batch's tables. Out come a tree of the variants, diversity, an ordination, the sheet's
columns as times, and the wells to pick from a plate of isolates.
"""
