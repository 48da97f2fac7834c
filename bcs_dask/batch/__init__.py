"""The Dask graphs of a survey.

In go samples from ``inputs`` and the settings. Each sample that the store lacks becomes a task,
which calls ``reconstruct`` on a worker. Out come outcomes, which are handed to ``results``.
"""
