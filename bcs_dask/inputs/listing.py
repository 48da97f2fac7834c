"""List the files that a path, a wildcard or a URL stands for."""

import glob
import os
from collections.abc import Iterator

import fsspec

from bcs_dask.textfiles.streams import is_hidden, is_url, remote_errors


def list_places(source: str) -> list[tuple[str, list[str] | None]]:
    """Each path that a source stands for, with the files below it if it is a folder."""
    return list(_expand_url(source) if is_url(source) else _expand_path(source))


def _expand_path(source: str) -> Iterator[tuple[str, list[str] | None]]:
    source = os.path.expanduser(source)
    # Windows shells leave wildcards to the program.
    paths = [source] if os.path.lexists(source) else sorted(glob.glob(source, recursive=True))
    if not paths:
        raise FileNotFoundError(source)
    for path in paths:
        yield path, list(_walk(path, frozenset())) if os.path.isdir(path) else None


def _walk(folder: str, above: frozenset[str]) -> Iterator[str]:
    real = os.path.realpath(folder)
    if real in above:  # a link that leads back up
        return
    for name in sorted(os.listdir(folder)):
        path = os.path.join(folder, name)
        if is_hidden(name):
            continue
        if os.path.isdir(path):
            if os.access(path, os.R_OK | os.X_OK):
                yield from _walk(path, above | {real})
            else:
                yield path  # for the caller to report
        elif os.path.isfile(path) or not os.path.exists(path):  # never a pipe, which would block
            yield path


def _expand_url(source: str) -> Iterator[tuple[str, list[str] | None]]:
    with remote_errors():
        filesystem, root = fsspec.url_to_fs(source)
        is_web = source.startswith(("http://", "https://"))
        if "::" in source or (is_web and not source.endswith("/")):
            yield source, None
            return
        filesystem.invalidate_cache()
        paths = [root] if filesystem.exists(root) else sorted(filesystem.glob(root))
        if not paths:
            raise FileNotFoundError(source)

        def url(path: str) -> str:
            """A path on the file system, with the protocol, and any host, of the source."""
            prefix = source.rstrip("/").removesuffix(root.rstrip("/"))
            return (
                prefix + path if prefix != source.rstrip("/") else filesystem.unstrip_protocol(path)
            )

        for path in paths:
            if filesystem.isdir(path):
                below = sorted(filesystem.find(path))
                yield url(path), [url(p) for p in below if not is_hidden(p.removeprefix(path))]
            else:
                yield url(path), None
