"""Changing an object only if it is still the one that was seen. S3 can do so by its ETag.

For any other store the tag is None, and the change is made without a condition.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bcs_dask.results.outages import is_lost_race, is_unsupported, within

REQUEST_TIME = 10.0  # seconds for one request about a small object


def tag_of(fs: Any, path: str) -> str | None:
    """Raises FileNotFoundError."""
    return _request(fs, "head_object", path)["ETag"] if _is_s3(fs) else None


def replace(fs: Any, path: str, content: bytes, tag: str | None) -> None:
    _if_unchanged(
        tag,
        lambda: _request(fs, "put_object", path, Body=content, IfMatch=tag),
        lambda: fs.pipe_file(path, content, **within(REQUEST_TIME, fs)),
    )


def delete(fs: Any, path: str, tag: str | None) -> None:
    _if_unchanged(
        tag, lambda: _request(fs, "delete_object", path, IfMatch=tag), lambda: fs.rm_file(path)
    )


def delete_by_copying(fs: Any, path: str, marker: str) -> None:
    """Delete an object only while the object ``marker`` exists, whose content no other has.

    The object's own tag is no proof, since another run may have written the same bytes.
    """
    if not _is_s3(fs):
        return delete(fs, path, None)
    bucket, key, _ = fs.split_path(marker)
    copied = _request(fs, "copy_object", path, CopySource={"Bucket": bucket, "Key": key})
    delete(fs, path, copied["CopyObjectResult"]["ETag"])


def _if_unchanged(
    tag: str | None, with_condition: Callable[[], object], without: Callable[[], object]
) -> None:
    with suppress(FileNotFoundError):
        try:
            with_condition() if tag else without()
        except OSError as error:
            if is_unsupported(error):
                without()
            elif not is_lost_race(error):
                raise


def _is_s3(fs: Any) -> bool:
    return hasattr(fs, "call_s3")


def _request(fs: Any, method: str, path: str, **arguments: Any) -> Any:
    bucket, key, _ = fs.split_path(path)
    fs.invalidate_cache(path)
    return fs.call_s3(method, Bucket=bucket, Key=key, **arguments, **within(REQUEST_TIME, fs))
