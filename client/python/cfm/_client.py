"""The job routes."""
from __future__ import annotations

import contextlib
import math
import os
import secrets
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from ._errors import Error, ServerError, Unreachable
from ._form import Body, encode
from ._http import PASSING_STATUSES, Reply, T, Transport, copy_reply, read_bundle, read_json
from ._results import Result
from ._values import SolverWarning, Status, read_status

DEFAULT_SERVER = "http://127.0.0.1:8080"
QUIET_POLL, PROGRESS_POLL = 20.0, 0.25  # seconds that the server may hold a status request
# A small job is solved within one request. One that is not done in time goes through the store,
# where it outlasts a proxy's timeout or a restart of the server.
SMALL_NODES, SMALL_SECONDS = 300_000, 10.0


class Client:
    """A cfmd server. Threads may share one client.

    `url` and `token` default to CFM_SERVER and CFM_TOKEN. `ca_file` replaces the system's trusted
    certificates. `timeout` bounds each read and write, not a job. A lost connection or a busy
    server is tried again for up to `retry_seconds`.
    """

    def __init__(self, url: str | None = None, *, token: str | None = None,
                 ca_file: str | os.PathLike[str] | None = None, timeout: float = 120.0,
                 retry_seconds: float = 60.0) -> None:
        self._transport = Transport(url or os.environ.get("CFM_SERVER") or DEFAULT_SERVER,
                                    os.environ.get("CFM_TOKEN") if token is None else token,
                                    ca_file, timeout, retry_seconds)

    def solve(self, job: Mapping[str, Any], *, files: Mapping[str, Any] | None = None,
              progress: Callable[[Status], object] | None = None,
              timeout: float | None = None) -> Result:
        """Solves a job and leaves nothing on the server. An interrupt or a timeout cancels it."""
        body = encode(job, files or {})
        patience = 0 if progress or timeout is not None else self._patience(job)
        result = self._solve_at_once(body, patience) if patience else None
        if result:
            _announce(result.warnings)
            return result
        submitted = self._submit(body, None)
        try:
            return submitted.result(progress=progress, timeout=timeout)
        finally:
            # A job that cannot be removed now expires later.
            with contextlib.suppress(Error):
                submitted._remove(retry=False)

    def submit(self, job: Mapping[str, Any], *, files: Mapping[str, Any] | None = None,
               key: str | None = None) -> Job:
        """Queues a job. The same job with the same `key` is queued only once.

        `files` gives an array, bytes or a path for each name that the job uses as {"file": name}.
        """
        return self._submit(encode(job, files or {}), key)

    def job(self, job_id: str) -> Job:
        """A job that was submitted earlier, by anyone."""
        return Job(self._transport, job_id)

    def jobs(self, status: str | None = None) -> Iterator[Status]:
        """Every job that the server keeps, or those with one status, newest first."""
        query = {"status": status} if status else {}
        while True:
            page = self._transport.request("GET", f"/v1/jobs?{urlencode(query)}", read_json)
            yield from map(read_status, page["jobs"])
            if not page.get("next"):
                return
            query["cursor"] = page["next"]

    def close(self) -> None:
        """Closes the connections that are kept for later requests."""
        self._transport.connections.close()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _submit(self, body: Body, key: str | None) -> Job:
        reply = self._transport.request("POST", "/v1/jobs", read_json, body=body,
                                        headers={"Idempotency-Key": key or secrets.token_hex(16)})
        return self.job(reply["id"])

    def _patience(self, job: Mapping[str, Any]) -> float:
        """The seconds to wait for the job within one request, or 0 not to try."""
        try:
            is_small = math.prod(map(int, job["grid"]["shape"])) <= SMALL_NODES
        except (KeyError, TypeError, ValueError, OverflowError):
            return 0
        return min(SMALL_SECONDS, self._transport.timeout) if is_small else 0

    def _solve_at_once(self, body: Body, patience: float) -> Result | None:
        """None if the server is busy, away or slow. It drops a job whose client has left."""
        try:
            return Result(*self._transport.request("POST", "/v1/solve?format=bundle", read_bundle,
                                                   body=body, retry=False, timeout=patience))
        except Unreachable:
            return None
        except ServerError as error:
            if error.status not in PASSING_STATUSES:
                raise
            return None

    def __repr__(self) -> str:
        return f"cfm.Client({self._transport.url!r})"


class Job:
    """A job on the server, from Client.submit or Client.job."""

    def __init__(self, transport: Transport, job_id: str) -> None:
        self.id = job_id
        self._transport = transport
        self._path = f"/v1/jobs/{quote(job_id, safe='')}"

    def status(self) -> Status:
        return self._status(0)

    def wait(self, *, progress: Callable[[Status], object] | None = None,
             timeout: float | None = None) -> Status:
        """Returns once the job has ended in any way, or raises TimeoutError."""
        give_up = math.inf if timeout is None else time.monotonic() + timeout
        poll = min(PROGRESS_POLL if progress else QUIET_POLL, self._transport.timeout / 2)
        while True:
            status = self._status(max(0.0, min(poll, give_up - time.monotonic())))
            if progress:
                progress(status)
            if status.ended:
                return status
            if time.monotonic() >= give_up:
                raise TimeoutError(f"job {self.id} is still {status.status} after {timeout} s")

    def result(self, *, progress: Callable[[Status], object] | None = None,
               timeout: float | None = None) -> Result:
        """Waits for the job and downloads its outputs, or raises its error."""
        self.wait(progress=progress, timeout=timeout)
        result = Result(*self._get_result(read_bundle, format="bundle"))
        _announce(result.warnings)
        return result

    def save(self, path: str | os.PathLike[str], **query: str | int) -> None:
        """Waits, and writes the result in the format of the path's extension.

        `query` takes the result route's other arguments: field, slice, size and range.
        """
        target = Path(path)
        partial = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
        query.setdefault("format", target.suffix[1:].lower())
        status = self.wait()
        try:
            with partial.open("wb") as file:
                self._get_result(lambda reply: copy_reply(reply, file), **query)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
        _announce(map(SolverWarning, status.document["summary"]["warnings"]))

    def cancel(self) -> None:
        """Stops the job, unless it has ended."""
        if not self.status().ended:
            self._delete(retry=True)

    def remove(self) -> None:
        """Stops the job if need be, and removes it and its result."""
        self._remove(retry=True)

    def _get_result(self, read: Callable[[Reply], T], **query: str | int) -> T:
        return self._transport.request("GET", f"{self._path}/result?{urlencode(query)}", read)

    def _status(self, wait: float) -> Status:
        path = f"{self._path}?wait={wait:.3f}"
        return read_status(self._transport.request("GET", path, read_json))

    def _remove(self, retry: bool) -> None:
        if self._delete(retry):
            self._delete(retry)

    def _delete(self, retry: bool) -> bool:
        """Whether the job is still there, as one that was only cancelled is."""
        try:
            return self._transport.request("DELETE", self._path, lambda reply: reply.status != 204,
                                           retry=retry)
        except ServerError as error:
            if error.status != 404:
                raise
            return False

    def __repr__(self) -> str:
        return f"<cfm.Job {self.id}>"


def solve(job: Mapping[str, Any], *, files: Mapping[str, Any] | None = None,
          progress: Callable[[Status], object] | None = None,
          timeout: float | None = None) -> Result:
    """Client().solve: on the server that CFM_SERVER names, or else on 127.0.0.1:8080."""
    return Client().solve(job, files=files, progress=progress, timeout=timeout)


def _announce(doubts: Iterable[SolverWarning]) -> None:
    for warning in doubts:
        warnings.warn(warning, stacklevel=_caller_level())


def _caller_level() -> int:
    """The stacklevel of the first frame outside this file."""
    level = 1
    while sys._getframe(level).f_globals is globals():
        level += 1
    return level
