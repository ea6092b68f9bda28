"""The server's replies as Python values."""
from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


class SolverWarning(UserWarning):
    """A reason to doubt part of a result. `interface` is an index into the job's interfaces."""

    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__(entry)
        self.code: str = entry["code"]
        self.message: str = entry["message"]
        self.interface: int | None = entry.get("interface")
        self.at: tuple[float, ...] | None = tuple(entry["at"]) if "at" in entry else None

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


@dataclass(frozen=True)
class Probe:
    at: tuple[float, ...]
    value: float
    gradient: tuple[float, ...]
    region: int


@dataclass(frozen=True)
class Status:
    """A job at one moment. `document` is the whole reply, with its times and summary or error."""

    id: str
    status: str
    stage: str | None
    progress: float
    document: dict[str, Any] = field(repr=False)

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


def read_status(document: dict[str, Any]) -> Status:
    return Status(document["id"], document["status"], document.get("stage"),
                  document.get("progress", 0.0), document)


class Result:
    """A solved job. Its arrays follow the job's `array_axes`."""

    def __init__(self, summary: dict[str, Any], fields: dict[str, NDArray[Any]]) -> None:
        self.summary = summary
        self.fields = fields
        self.errors: dict[str, float] = summary.get("errors", {})
        self.solver: dict[str, Any] = summary["solver"]
        self.timings: dict[str, float] = summary["timings"]
        self.warnings = [SolverWarning(entry) for entry in summary.get("warnings", [])]
        self.probes = [Probe(tuple(probe["at"]), probe["value"], tuple(probe["gradient"]),
                             probe["region"]) for probe in summary.get("probes", [])]

    @property
    def solution(self) -> NDArray[np.float64]:
        return self._field("solution")

    @property
    def gradient(self) -> NDArray[np.float64]:
        """The last axis holds the components."""
        return self._field("gradient")

    @property
    def region(self) -> NDArray[np.integer[Any]]:
        """0 outside every interface, and k + 1 directly inside interface k."""
        return self._field("region")

    @property
    def coordinates(self) -> list[NDArray[np.float64]]:
        """The nodes along x, y and, in 3-D, z."""
        grid = self.summary["grid"]
        return [np.linspace(*axis) for axis in zip(grid["min"], grid["max"], grid["shape"])]

    def _field(self, name: str) -> NDArray[Any]:
        if name not in self.fields:
            raise AttributeError(f'the result has no {name}: add "{name}" to the job\'s "outputs"')
        return self.fields[name]

    def __repr__(self) -> str:
        return (f"<cfm.Result shape={self.summary['grid']['shape']} fields={list(self.fields)} "
                f"errors={self.errors} warnings={[each.code for each in self.warnings]}>")
