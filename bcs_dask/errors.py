"""The errors that users are meant to see. Each message names the cause and the remedy."""


class BcsError(Exception):
    """The work could not be done. The command exits with status 1."""


class UsageError(BcsError):
    """A wrong call: a bad option, sheet, reference or settings file. Exit status 2."""


class TraceError(BcsError):
    """A trace file that cannot be used. In a batch it fails its own sample only."""
