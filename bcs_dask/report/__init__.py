"""What people and other programs read.

In goes an opened result store. Out come the tables, the page, figures, exports and the summary for
the terminal.
"""
