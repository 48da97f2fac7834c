"""List the files that a path, a wildcard or a URL stands for."""

import glob
import os
from collections.abc import Iterator, Mapping
from typing import Any

import fsspec

from bcs_dask.inputs.stored import TraceFile, is_web, local_stamp, printable, without_query
from bcs_dask.textfiles.streams import is_hidden, is_url, remote_errors

Place = TraceFile | list[TraceFile]  # a file, or the files below a folder

# What S3, Google's and Azure's stores and SFTP call the marks of an object's version.
_VERSION_KEYS = ("ETag", "LastModified", "etag", "generation", "last_modified", "mtime")


def list_places(source: str) -> list[Place]:
    return list(_expand_url(source) if is_url(source) else _expand_path(source))


def _expand_path(source: str) -> Iterator[Place]:
    source = os.path.expanduser(source)
    # Windows shells leave wildcards to the program.
    paths = [source] if os.path.lexists(source) else sorted(glob.glob(source, recursive=True))
    if not paths:
        raise FileNotFoundError(source)
    for path in paths:
        yield list(map(_local, _walk(path, frozenset()))) if os.path.isdir(path) else _local(path)


def _local(path: str) -> TraceFile:
    source = os.path.abspath(path)
    size, stamp = (0, "") if os.path.isdir(path) else local_stamp(source)
    return TraceFile(printable(path), source, size, stamp)


def _remote(url: str, details: Mapping[str, Any]) -> TraceFile:
    version = [str(details[key]) for key in _VERSION_KEYS if details.get(key)]
    stamp = " ".join([url, *version]) if version and not is_web(url) else ""
    return TraceFile(printable(without_query(url)), url, details.get("size") or 0, stamp)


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


def _expand_url(source: str) -> Iterator[Place]:
    with remote_errors():
        filesystem, root = fsspec.url_to_fs(source)
        if "::" in source or (is_web(source) and not source.endswith("/")):
            yield _remote(source, {})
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
                below = sorted(filesystem.find(path, detail=True).items())
                yield [_remote(url(p), d) for p, d in below if not is_hidden(p.removeprefix(path))]
            else:
                yield _remote(url(path), filesystem.info(path))
