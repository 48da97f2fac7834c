"""The method of Amir and Zuk, as published.

In goes one read with its dictionary; out comes an ``Outcome``.
"""
