"""From shares of amplicons to what was in the sample.

In go named outcomes, and what the sheet says of their samples. Out come flags for host DNA, blanks
and strays, the verdict on each mock, and shares of cells. Nothing is solved again.
"""
