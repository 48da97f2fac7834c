"""Where an uploaded file is kept: inside its drop's folder, whatever it is called."""

import re
import shutil
from pathlib import Path

MAX_UPLOAD_BYTES = 4 * 10**9  # a zip of 10,000 traces has 1.5 GB
_SPARE_BYTES = 200 * 10**6  # left on the disk for the results
_MOST_FOLDERS = 6
_LONGEST_NAME = 160  # bytes; file systems allow 255
_LONGEST_ENDING = 40  # letters; it holds the extension, and what tells the two reads of a pair
_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f-\x9f\ud800-\udfff<>:"|?*/\\]')
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\..*)?")


def safe_name(name: str) -> str:
    """One part of a path that is valid on every system, and as like ``name`` as can be."""
    name = _FORBIDDEN.sub("_", name).strip().rstrip(". ") or "_"
    if len(name.encode()) > _LONGEST_NAME:
        start = name.encode()[: _LONGEST_NAME // 2].decode(errors="ignore")
        name = f"{start}~{name[-_LONGEST_ENDING:]}"
    return f"_{name}" if _WINDOWS_DEVICE.fullmatch(name) else name


def free_place(folder: Path, path: str) -> Path:
    """The place for the file that a browser calls ``path``. It replaces no other."""
    parts = [safe_name(part) for part in re.split(r"[/\\]", path) if part.strip(". ")]
    parts = parts[-_MOST_FOLDERS - 1 :] or ["unnamed"]
    place, copy = folder.joinpath(*parts), 1
    while place.exists() or any(above.is_file() for above in place.parents):
        copy += 1
        place = folder.joinpath(f"copy {copy}", *parts)
    return place


def refusal(folder: Path, size: int) -> str:
    """Why a file of ``size`` bytes cannot be taken, if it cannot."""
    if size > MAX_UPLOAD_BYTES:
        return (
            f"it is larger than {MAX_UPLOAD_BYTES // 10**9} GB. Split it, or give it to bcs run "
            "in a terminal."
        )
    if size + _SPARE_BYTES > shutil.disk_usage(folder).free:
        return f"the disk that holds {folder} is too full. Make room, and drop it again."
    return ""
