"""Choosing the templates that explain a read, and settling their bases.

A ``Search`` holds the best mixture so far. Moves offer it others, and it takes one that has a
better score. There are three kinds of move: members are replaced (``members``, ``families``,
``twins``), bases are edited (``editing``, ``polishing``), and warps are refitted. ``schedule`` puts
them in order.
"""
