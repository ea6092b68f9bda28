"""A solved job."""
from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._plot import draw
from ._values import Probes, SolverWarning, Surface, split_surfaces

TABLES = ("probes", "surface", "elements")  # the arrays that are not fields on the grid


class Result:
    """A solved job. Its arrays follow the job's `array_axes`."""

    def __init__(self, summary: dict[str, Any], fields: dict[str, NDArray[Any]]) -> None:
        self._summary = summary
        self._tables = {name: fields[name] for name in TABLES if name in fields}
        self.fields = {name: array for name, array in fields.items() if name not in TABLES}
        self.errors: dict[str, float] = summary.get("errors", {})
        self.estimated_errors: dict[str, Any] = summary.get("estimated_errors", {})
        self.solver: dict[str, Any] = summary["solver"]
        self.timings: dict[str, float] = summary["timings"]
        self.warnings = [SolverWarning(entry) for entry in summary.get("warnings", [])]
        self.probes = Probes(fields["probes"] if "probes" in fields else _listed_probes(summary))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All but the arrays, as the server's JSON has it. Many probes make this slow."""
        return {**self._summary, "probes": [
            {"at": list(each.at), "value": each.value, "gradient": list(each.gradient),
             "region": each.region} for each in self.probes]}

    @property
    def solution(self) -> NDArray[np.float64]:
        return self._field("solution")

    @property
    def gradient(self) -> NDArray[np.float64]:
        """The last axis holds the components."""
        return self._field("gradient")

    @property
    def flux(self) -> NDArray[np.float64]:
        """beta grad u. The last axis holds the components."""
        return self._field("flux")

    @property
    def region(self) -> NDArray[np.integer[Any]]:
        """0 outside every interface, and k + 1 directly inside interface k."""
        return self._field("region")

    @cached_property
    def surface(self) -> list[Surface]:
        """One for each interface."""
        if "surface" not in self._tables:
            raise _missing("surface", '"surface"', '"outputs"')
        return split_surfaces(self._tables["surface"], self._tables["elements"],
                              self._summary["interface_count"])

    @property
    def coordinates(self) -> list[NDArray[np.float64]]:
        """The nodes, or the centres of the voxels, along x, y and, in 3-D, z."""
        grid = self._summary["grid"]
        axes = zip(grid["min"], grid["max"], grid["shape"])
        if grid.get("voxels"):
            return [np.linspace(low, high, 2 * count + 1)[1::2] for low, high, count in axes]
        return [np.linspace(*axis) for axis in axes]

    @property
    def integrals(self) -> dict[str, Any]:
        """`walls` by name, and the lists `interfaces` and `regions`."""
        return self._report("integrals")

    @property
    def conductivity(self) -> dict[str, Any]:
        """The array `tensor`, with NaN where not computed; perhaps `porosity` and `tortuosity`."""
        return self._report("conductivity", "tensor", "tortuosity")

    @property
    def capacitance(self) -> dict[str, Any]:
        """The electrodes' `names`, and Maxwell's `matrix` as an array."""
        return self._report("capacitance", "matrix")

    @property
    def reaction_potential(self) -> NDArray[np.float64]:
        """At each charge."""
        return np.array([each["reaction_potential"] for each in self._of_charges("charges")], float)

    @property
    def reaction_energy(self) -> float:
        return float(np.array(self._of_charges("reaction_energy"), float))

    def plot(self, field: str | None = None, *, axes: Any = None, normal: str = "z",
             at: float | None = None, **style: Any) -> Any:
        """Draws a field and the interfaces with Matplotlib, and returns the Axes.

        A vector shows as its length. In 3-D the plane is the one across `normal` that is nearest
        to the coordinate `at`, or the middle one. `style` goes to imshow, as in `cmap` or `vmax`.
        """
        name = field or [*self.fields, "solution"][0]
        return draw(name, self._field(name), self.coordinates, self._summary["array_axes"],
                    self.surface if "surface" in self._tables else [], self.fields.get("region"),
                    axes, normal, at, style)

    def _field(self, name: str) -> NDArray[Any]:
        if name not in self.fields:
            raise _missing(name, f'"{name}"', '"outputs"')
        return self.fields[name]

    def _report(self, name: str, *arrays: str) -> dict[str, Any]:
        if name not in self._summary:
            raise _missing(name, f'"{name}": true', '"report"')
        return {key: np.array(value, float) if key in arrays else value
                for key, value in self._summary[name].items()}

    def _of_charges(self, name: str) -> Any:
        if name not in self._summary:
            raise _missing(name, "some", '"charges"')
        return self._summary[name]

    def __repr__(self) -> str:
        return (f"<cfm.Result shape={self._summary['grid']['shape']} fields={list(self.fields)} "
                f"errors={self.errors} warnings={[each.code for each in self.warnings]}>")


def _listed_probes(summary: dict[str, Any]) -> NDArray[np.float64]:
    """Version 0.1.0 stored them in the summary."""
    rows = [[*each["at"], each["value"], *each["gradient"], each["region"]]
            for each in summary.get("probes", [])]
    return np.array(rows, float).reshape(-1, 2 * len(summary["grid"]["shape"]) + 2)


def _missing(name: str, entry: str, key: str) -> AttributeError:
    return AttributeError(f"the result has no {name}: add {entry} to the job's {key}")
