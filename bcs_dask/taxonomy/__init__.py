"""Lineages and names.

In go headers, tables and lists as databases and people write them. Out come organisms' names, and
lineages of seven ranks.
"""
