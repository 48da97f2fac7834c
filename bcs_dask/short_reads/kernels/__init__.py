"""Compiled loops over plain arrays. Codes are 0 to 3, and 4 for an unknown base."""
