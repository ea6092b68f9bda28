"""What the package raises."""
from __future__ import annotations

from typing import Any


class Error(Exception):
    """The base of the errors below."""


class Unreachable(Error):
    """No reply came, even after retries."""


class ServerError(Error):
    """The server refused a request, or the job failed. `problem` is its RFC 9457 document."""

    def __init__(self, problem: dict[str, Any]) -> None:
        super().__init__(problem)
        self.problem = problem
        self.status: int = problem["status"]
        self.detail: str = problem["detail"]
        self.pointer: str | None = problem.get("pointer")
        self.code: str | None = problem.get("code")

    def __str__(self) -> str:
        return f"{self.pointer}: {self.detail}" if self.pointer else self.detail
