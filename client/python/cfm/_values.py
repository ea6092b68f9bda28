"""The parts of the server's replies as Python values."""
from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray


class SolverWarning(UserWarning):
    """A reason to doubt part of a result. `interface` is an index into the job's interfaces.

    `severity` is "note", "minor" or "major", or None in a result from before there were any.
    """

    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__(entry)
        self.code: str = entry["code"]
        self.message: str = entry["message"]
        self.severity: str | None = entry.get("severity")
        self.interface: int | None = entry.get("interface")
        self.at: tuple[float, ...] | None = tuple(entry["at"]) if "at" in entry else None

    def __str__(self) -> str:
        return f"{self.code}: {self.message}" + (f" ({self.severity})" if self.severity else "")


@dataclass(frozen=True)
class Probe:
    at: tuple[float, ...]
    value: float
    gradient: tuple[float, ...]
    region: int


class Probes(Sequence[Probe]):
    """A list of probes that also holds each of their members as an array, with a row for each."""

    def __init__(self, table: NDArray[np.float64]) -> None:
        dim = table.shape[1] // 2 - 1
        self._table = table
        self.at = table[:, :dim]
        self.value = table[:, dim]
        self.gradient = table[:, dim + 1:-1]
        self.region = table[:, -1].astype(int)

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> Iterator[Probe]:
        return map(self._probe, self._table)

    @overload
    def __getitem__(self, index: int) -> Probe: ...

    @overload
    def __getitem__(self, index: slice) -> Probes: ...

    def __getitem__(self, index: int | slice) -> Probe | Probes:
        rows = self._table[index]
        return Probes(rows) if isinstance(index, slice) else self._probe(rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, (list, Probes)) and list(self) == list(other)

    def __add__(self, other: Sequence[Probe]) -> list[Probe]:
        return [*self, *other]

    def __radd__(self, other: Sequence[Probe]) -> list[Probe]:
        return [*other, *self]

    def __repr__(self) -> str:
        return f"<cfm.Probes value={self.value}>"

    def _probe(self, row: NDArray[np.float64]) -> Probe:
        dim = self.at.shape[1]
        numbers = row.tolist()
        return Probe(tuple(numbers[:dim]), numbers[dim], tuple(numbers[dim + 1:-1]),
                     int(numbers[-1]))


@dataclass(frozen=True, eq=False)
class Surface:
    """An interface as segments or triangles, with u and beta du/dn on each side of each vertex."""

    vertices: NDArray[np.float64]
    elements: NDArray[np.integer[Any]]  # rows of vertex numbers
    value_outside: NDArray[np.float64]
    value_inside: NDArray[np.float64]
    flux_outside: NDArray[np.float64]
    flux_inside: NDArray[np.float64]

    def __repr__(self) -> str:
        return f"<cfm.Surface vertices={len(self.vertices)} elements={len(self.elements)}>"


def split_surfaces(table: NDArray[np.float64], elements: NDArray[Any], count: int) -> list[Surface]:
    """A row of `table` is a vertex, its four values and its interface, by which both are sorted."""
    dim = elements.shape[1]
    starts = np.searchsorted(table[:, -1], np.arange(count + 1))
    element_starts = np.searchsorted(table[elements[:, 0], -1], np.arange(count + 1))
    surfaces = []
    for k in range(count):
        rows = table[starts[k]:starts[k + 1]]
        own = elements[element_starts[k]:element_starts[k + 1]].astype(np.intp) - starts[k]
        surfaces.append(Surface(rows[:, :dim], own, *rows[:, dim:-1].T))
    return surfaces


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
