"""A member's own sequence, and what it is called.

In go members with their sequences and nearest records. Out come an id and the deepest name that
holds for each, and for a batch one id and one name for each organism.
"""
