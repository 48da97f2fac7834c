"""A rooted tree of sequences of one gene, which may cover different parts of it.

They are aligned (``columns``), their distances measured (``distances``), and joined (``tree``).
"""
