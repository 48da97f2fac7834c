"""From what the user names to samples.

In go paths, URLs, archives, and a sheet or a pattern. Out come samples, each with its files,
primers and metadata, and notes on what was left out. No trace is decoded here.
"""
