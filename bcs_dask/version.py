"""The release number, in one place."""

__version__ = "0.4.0"

# Part of every result's key. Raise it with any change that alters results, so that none is reused.
ALGORITHM_VERSION = 7
