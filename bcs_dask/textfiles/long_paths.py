"""Windows' limit on the length of a path, which it reports as a file that is not there."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress

LONGEST_FOLDER = 247  # characters; a file's path may have 259
_SETTINGS = r"SYSTEM\CurrentControlSet\Control\FileSystem"


def paths_are_limited() -> bool:
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, _SETTINGS) as key:
            return not winreg.QueryValueEx(key, "LongPathsEnabled")[0]
        return True
    return False


def too_long(errors: Iterable[BaseException]) -> str:
    """What to tell the user, if the limit explains one of these errors."""
    missing = [error for error in errors if isinstance(error, FileNotFoundError)]
    paths = [path for error in missing for path in (error.filename, error.filename2) if path]
    length = max((len(os.path.abspath(path)) for path in paths), default=0)
    if length <= LONGEST_FOLDER or not paths_are_limited():
        return ""
    return (
        f"A path of {length} characters is too long for Windows. Use a folder with a shorter "
        "path, or have the Windows setting LongPathsEnabled turned on."
    )
