"""A member's own sequence, and which members of a batch are one organism.

In go members with their sequences. Out come an id for each sequence, and for a batch one id and one
sequence for each organism.
"""
