"""One function for each command.

In go the arguments that users give; out come Datasets, DataFrames and files. Users import these
functions from the top-level package.
"""
