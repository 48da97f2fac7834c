"""The page of ``bcs serve``, for one person on their own machine. It calls only the public API.

In go dropped files and a corrected table. Out come the folders that ``bcs run`` would write.
"""
