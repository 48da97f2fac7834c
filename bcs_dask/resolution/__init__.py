"""Which primer tells which organisms apart.

In go reference sequences. Out come the differences that each primer's read would show, and advice
on how to settle a tie.
"""
