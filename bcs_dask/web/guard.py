"""What every request must pass: our own Host and Origin, and the token."""

import logging
from hmac import compare_digest
from types import TracebackType
from typing import Any

from tornado.web import HTTPError, RequestHandler, stream_request_body

from bcs_dask.errors import BcsError
from bcs_dask.web.wording import without_flags

logger = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
PAGE_POLICY = "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
_MAX_BODY_BYTES = 20 * 10**6  # of a request that is no upload; the edits to 10,000 rows need 2 MB


class Refusal(HTTPError):
    def __init__(self, status: int, words: str) -> None:
        super().__init__(status)
        self.words = words


@stream_request_body  # so that a request is judged by its headers, before its body is read
class Guarded(RequestHandler):
    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", PAGE_POLICY)
        self.set_header("Referrer-Policy", "same-origin")  # the address holds the token
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cross-Origin-Resource-Policy", "same-origin")
        self.set_header("Cache-Control", "no-store")

    def prepare(self) -> None:
        self.body = bytearray()
        headers, port = self.request.headers, self.settings["port"]
        # Any port will do, as a tunnel may have its own. A rebound DNS name will not.
        host = headers.get("Host", "").lower()
        if host.partition(":")[0] not in (LOOPBACK, "localhost"):
            raise Refusal(403, f"This server answers only as {LOOPBACK} or localhost.")
        if headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise Refusal(403, "This server answers only its own page.")
        cookie, token = f"bcs-token-{port}", self.settings["token"]
        given = self.get_query_argument("token", None)
        # Browsers send the cookie from pages on other ports of this machine too.
        if given is None and headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin"):
            given = self.get_cookie(cookie)
        if not compare_digest((given or "").encode(), token.encode()):
            raise Refusal(403, "Open the whole address that bcs serve printed, with its token.")
        self.set_cookie(cookie, token, httponly=True, samesite="Strict")
        if "Transfer-Encoding" in headers or not headers.get("Content-Length", "0").isdecimal():
            raise Refusal(411, "A request must state its length.")
        self.admit(int(headers.get("Content-Length", "0")))

    def admit(self, size: int) -> None:
        if size > _MAX_BODY_BYTES:
            raise Refusal(413, "The request is too large.")

    def data_received(self, chunk: bytes) -> None:
        self.body += chunk

    def compute_etag(self) -> None:
        """Nothing is cached, so nothing need be hashed."""

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        error = kwargs.get("exc_info", [None, None])[1]
        words = error.words if isinstance(error, Refusal) else self._reason
        if isinstance(error, BcsError | OSError):
            self.set_status(400)
            words = without_flags(str(error))
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(words)

    def log_exception(
        self,
        typ: type[BaseException] | None,
        value: BaseException | None,
        tb: TracebackType | None,
    ) -> None:
        """Only faults, and without the address, which holds the token."""
        if not isinstance(value, HTTPError | BcsError | OSError):
            logger.error(f"Fault in {self.request.path}", exc_info=value)
