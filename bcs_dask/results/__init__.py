"""The output folder and its store.

In go outcomes as they finish, under a lock and through a journal from which a run resumes. Out
comes the store, as a Dataset, as tables, or one sample at a time.
"""
