"""The ``bcs`` command.

In go flags; out come progress, messages and an exit status. Each command makes one call to ``api``.
"""
