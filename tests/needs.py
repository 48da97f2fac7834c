"""What a test needs from outside Python. Elsewhere it may be skipped, but CI must have it all."""

import os
import shutil

import pytest


def lacking(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def program(*names):
    """The path of the first of these that is installed."""
    return next(filter(None, map(shutil.which, names)), None) or lacking(f"{names[0]} on the PATH")


def posix(what):
    """A mark for a test that Windows cannot run."""
    return pytest.mark.skipif(os.name == "nt", reason=f"needs {what}, which Windows lacks")


def not_wine(what):
    """A mark for a test that should pass on Windows, but cannot under scripts/emulate.py."""
    is_wine = os.name == "nt" and "WINEPREFIX" in os.environ
    return pytest.mark.skipif(is_wine, reason=f"needs {what}, which Wine lacks")
