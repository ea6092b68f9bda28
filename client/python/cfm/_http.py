"""HTTP with retries. Every request made through it must be safe to repeat."""
from __future__ import annotations

import contextlib
import http.client
import json
import os
import random
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, BinaryIO, TypeVar
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import NDArray

from ._connections import Connection, Connections
from ._errors import Error, ServerError, Unreachable
from ._form import Body

T = TypeVar("T")
Reply = http.client.HTTPResponse

PASSING_STATUSES = {408, 429, 502, 503, 504}
EXPIRED, WRONG_NAME = {9, 10}, {62, 64}  # OpenSSL's reasons to refuse a certificate
FIRST_PAUSE, LONGEST_PAUSE = 0.1, 5.0
BLOCK_BYTES = 1 << 20  # the timeout applies to each write, so a slow upload does not reach it


class Transport:
    def __init__(self, url: str, token: str | None, ca_file: str | os.PathLike[str] | None,
                 timeout: float, retry_seconds: float) -> None:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
            raise ValueError("the server's URL must look like http://HOST:PORT or https://HOST")
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise ValueError("the token may hold only printable ASCII characters")
        self._prefix = parts.path.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._reached = False
        self.connections = Connections(parts.netloc, parts.scheme == "https", ca_file)
        self.url = f"{parts.scheme}://{parts.netloc}{self._prefix}"
        self.if_refused = "start cfmd, or give its address as the URL or in CFM_SERVER"
        self.timeout = timeout
        self.retry_seconds = retry_seconds

    def request(self, method: str, path: str, read: Callable[[Reply], T], *,
                body: Body | None = None, headers: Mapping[str, str] | None = None,
                retry: bool = True, timeout: float | None = None) -> T:
        pause = FIRST_PAUSE
        give_up = None
        while True:
            asked = 0.0
            connection = self.connections.take(timeout or self.timeout)
            is_reusable = False
            try:
                reply = self._send(connection, method, path, body, headers or {})
                self._reached = True
                if 200 <= reply.status < 300:
                    value = read(reply)
                    is_reusable = reply.isclosed()
                    return value
                failure: Error = _refusal(reply)
                if reply.status not in PASSING_STATUSES:
                    raise failure
                asked = _retry_after(reply)
            except (OSError, http.client.HTTPException) as cause:
                failure = Unreachable(f"no reply from {self.url}: {cause}{self._advice(cause)}")
                if not self._may_pass(cause):
                    raise failure from None
            finally:
                if is_reusable:
                    self.connections.keep(connection)
                else:
                    connection.close()
            if give_up is None:
                give_up = time.monotonic() + (self.retry_seconds if retry else 0)
            left = give_up - time.monotonic()
            if left <= 0:
                raise failure
            time.sleep(min(left, asked + pause * random.uniform(0.5, 1)))
            pause = min(2 * pause, LONGEST_PAUSE)

    def _may_pass(self, cause: Exception) -> bool:
        """A server that has never answered is more likely mistyped than restarting."""
        if isinstance(cause, ssl.SSLCertVerificationError):
            return False
        return self._reached or isinstance(cause, (ConnectionResetError, BrokenPipeError,
                                                   http.client.IncompleteRead))

    def _send(self, connection: Connection, method: str, path: str,
              body: Body | None, headers: Mapping[str, str]) -> Reply:
        sent = {**self._headers, **headers}
        if body:
            sent["Content-Type"] = body.content_type
            sent["Content-Length"] = str(sum(len(chunk) for chunk in body.chunks))
        connection.request(method, self._prefix + path, headers=sent)
        try:
            for chunk in body.chunks if body else []:
                for start in range(0, len(chunk), BLOCK_BYTES):
                    connection.send(chunk[start:start + BLOCK_BYTES])
        except (BrokenPipeError, ConnectionResetError, ssl.SSLEOFError):
            pass  # a server that refuses a body may close early, and its reply says why
        return connection.getresponse()

    def _advice(self, cause: Exception) -> str:
        if isinstance(cause, ConnectionRefusedError):
            return f"; {self.if_refused}"
        if not isinstance(cause, ssl.SSLCertVerificationError):
            return ""
        if cause.verify_code in EXPIRED:
            return "; renew the certificate, or check this machine's clock"
        if cause.verify_code in WRONG_NAME:
            return "; use a name or an address that the certificate lists in subjectAltName"
        return "; ca_file must hold the certificate that signed the server's"


def _retry_after(reply: Reply) -> float:
    seconds = reply.getheader("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0


def _refusal(reply: Reply) -> ServerError:
    """A proxy's error page is not a problem document."""
    try:
        problem = json.loads(reply.read())
    except ValueError:
        problem = None
    if not isinstance(problem, dict) or "detail" not in problem:
        problem = {"detail": f"HTTP {reply.status} {reply.reason}"}
    return ServerError({**problem, "status": reply.status})


def read_json(reply: Reply) -> dict[str, Any]:
    return _parse(reply.read())


def _parse(text: bytes) -> dict[str, Any]:
    try:
        document: dict[str, Any] = json.loads(text)
    except ValueError:
        raise Error("the reply is not JSON: check that the URL is a cfmd server's") from None
    return document


def read_bundle(reply: Reply) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The summary, which is the first line, and the arrays that it lists, each read in place."""
    line = reply.readline()
    if not line.endswith(b"\n") and reply.length:
        raise http.client.IncompleteRead(line)
    summary = _parse(line)
    arrays = {}
    position = 0
    for entry in summary.pop("arrays"):
        array = arrays[entry["name"]] = np.empty(entry["shape"], entry["dtype"])
        _fill(reply, memoryview(bytearray(entry["offset"] - position)))
        _fill(reply, array.reshape(-1).view(np.uint8).data)
        position = entry["offset"] + array.nbytes
    reply.read()
    return summary, arrays


def _fill(reply: Reply, rest: memoryview) -> None:
    while len(rest) > 0:
        count = reply.readinto(rest)
        if count == 0:
            raise http.client.IncompleteRead(b"", len(rest))
        rest = rest[count:]


def copy_reply(reply: Reply, file: BinaryIO) -> None:
    """Replaces the file's contents. A full disk must not look like a lost connection."""
    with _writing():
        file.seek(0)
        file.truncate()
    while block := reply.read(BLOCK_BYTES):
        with _writing():
            file.write(block)
    if reply.length:
        raise http.client.IncompleteRead(b"", reply.length)


@contextlib.contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        raise Error(f"cannot write the result: {cause}") from cause
