"""Waiting for an object store that stops answering, and naming its other failures."""

import errno
import logging
import os
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from bcs_dask.errors import BcsError

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

PATIENCE = 180.0  # seconds: an outage of a minute, and the store's start after it
RETRY_INTERVAL = 2.0
# Classes of botocore and aiohttp, by name, since neither need be installed.
_UNREACHABLE = {
    "ConnectionError",
    "TimeoutError",
    "HTTPClientError",
    "IncompleteReadError",
    "ClientConnectionError",
    "ClientPayloadError",
}
_NO_KEYS = {"NoCredentialsError", "PartialCredentialsError"}
_NOT_IMPLEMENTED = 501
_IN_USE = (5, 32, 33)  # Windows: access denied, a sharing violation, a lock violation

_answered: set[str] = set()  # protocols; one that never answered has a wrong address, not an outage


class Outage(BcsError):
    """The store has been out of reach for too long."""


def ride_out(call: Callable[[], Answer], location: str) -> Answer:
    """``call()``, again and again while the store of ``location`` is out of reach."""
    protocol, is_url, _ = location.partition("://")
    if not is_url:
        return call()
    place = location.partition("?")[0]  # a signed link's query is a secret
    deadline = None
    while True:
        try:
            answer = call()
        except Exception as error:
            if isinstance(error, Outage) or not (protocol in _answered and is_outage(error)):
                raise
            if deadline is None:
                deadline = time.monotonic() + PATIENCE
                logger.warning(f"{place} does not answer. Trying for up to {PATIENCE:g} s.")
            if time.monotonic() > deadline:
                raise Outage(
                    f"{place} has not answered for {PATIENCE:g} s. Once it is back, run the same "
                    "command again: finished samples are kept."
                ) from error
            time.sleep(RETRY_INTERVAL)
        else:
            _answered.add(protocol)
            return answer


def within(seconds: float, filesystem: Any) -> dict[str, float]:
    """The argument that limits one call's time, for the file systems that take one."""
    return {"timeout": seconds} if filesystem.async_impl else {}


def is_outage(error: BaseException) -> bool:
    return _has_kind(error, _UNREACHABLE) or any(_status(each) >= 500 for each in _chain(error))


def is_lost_race(error: BaseException) -> bool:
    """Whether a write that must create its object found one. SeaweedFS's answer becomes EINVAL."""
    return isinstance(error, FileExistsError) or any(
        _status(each) in (409, 412) for each in _chain(error)
    )


def is_unsupported(error: BaseException) -> bool:
    return any(_status(each) == _NOT_IMPLEMENTED for each in _chain(error))


def cause_of(error: BaseException) -> str:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full"
    if isinstance(error, OSError) and (path := error.filename2 or error.filename):
        name = os.path.basename(path)
        if getattr(error, "winerror", None) in _IN_USE or error.errno == errno.EBUSY:
            return f"{name} is open in another program, such as Excel, or is read-only"
        if error.errno == errno.EISDIR:
            return f"{name} is a folder, and a file needs its name"
    if _has_kind(error, _NO_KEYS):
        return "there are no credentials, such as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
    return str(getattr(error, "strerror", None) or error).rstrip(".") or "it does not answer"


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _has_kind(error: BaseException, names: set[str]) -> bool:
    return any(kind.__name__ in names for each in _chain(error) for kind in type(each).__mro__)


def _status(error: BaseException) -> int:
    response = getattr(error, "response", None)
    if isinstance(response, dict):
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
    return 0
