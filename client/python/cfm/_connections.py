"""Connections to one server, kept open between requests."""
from __future__ import annotations

import contextlib
import http.client
import os
import selectors
import ssl
import weakref
from typing import Any

Connection = http.client.HTTPConnection


class Connections:
    """Threads may share them. A copy, or the child of a fork, opens its own."""

    def __init__(self, host: str, is_secure: bool, ca_file: str | os.PathLike[str] | None) -> None:
        self._arguments = host, is_secure, ca_file
        self._host = host
        self._tls = _trusting(ca_file) if is_secure else None
        self._idle: list[tuple[int, Connection]] = []  # each with the process that opened it
        weakref.finalize(self, _close_all, self._idle)

    def take(self, timeout: float) -> Connection:
        with contextlib.suppress(IndexError):
            while True:
                process, connection = self._idle.pop()
                if process == os.getpid() and not _has_hung_up(connection):
                    connection.sock.settimeout(timeout)
                    return connection
                connection.close()
        if self._tls:
            return http.client.HTTPSConnection(self._host, timeout=timeout, context=self._tls)
        return Connection(self._host, timeout=timeout)

    def keep(self, connection: Connection) -> None:
        """Its last reply must have been read to the end."""
        if connection.sock:
            self._idle.append((os.getpid(), connection))

    def close(self) -> None:
        _close_all(self._idle)

    def __reduce__(self) -> tuple[Any, ...]:
        return Connections, self._arguments


def _trusting(ca_file: str | os.PathLike[str] | None) -> ssl.SSLContext:
    """Accepts what curl and the cfm command accept. Python 3.13 also wants extensions, such as
    keyUsage, that a private CA made with `openssl req -x509` lacks."""
    context = ssl.create_default_context(cafile=ca_file)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= getattr(ssl, "VERIFY_X509_PARTIAL_CHAIN", 0)  # from Python 3.10
    return context


def _has_hung_up(connection: Connection) -> bool:
    """An idle server says nothing else."""
    with getattr(selectors, "PollSelector", selectors.SelectSelector)() as selector:
        selector.register(connection.sock, selectors.EVENT_READ)
        return bool(selector.select(0))


def _close_all(idle: list[tuple[int, Connection]]) -> None:
    with contextlib.suppress(IndexError):
        while True:
            idle.pop()[1].close()
