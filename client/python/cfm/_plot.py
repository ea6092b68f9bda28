"""Result.plot. Matplotlib is imported only here, and only when it is called."""
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._values import Surface

OUTLINE = {"colors": "black", "linewidths": 0.8}


def draw(name: str, values: NDArray[Any], coordinates: list[NDArray[np.float64]], array_axes: str,
         surfaces: list[Surface], regions: NDArray[Any] | None, axes: Any, normal: str,
         at: float | None, style: dict[str, Any]) -> Any:
    try:
        from matplotlib import collections, pyplot
    except ImportError as cause:
        raise ImportError("plot needs Matplotlib: pip install matplotlib") from cause
    plane = _Plane(coordinates, array_axes, normal, at)
    shown = plane.cut(values)
    if shown.ndim == 3:
        name, shown = f"|{name}|", np.linalg.norm(shown, axis=-1)
    axes = axes or pyplot.subplots()[1]
    image = axes.imshow(shown, **{"origin": "lower", "extent": plane.extent(), **style})
    axes.figure.colorbar(image, ax=axes, label=name)
    axes.set(xlabel="xyz"[plane.along[0]], ylabel="xyz"[plane.along[1]], title=plane.title)
    for surface in surfaces:
        axes.add_collection(collections.LineCollection(plane.outline(surface), **OUTLINE))
    if regions is not None and not surfaces:
        labels = plane.cut(regions)
        for label in np.unique(labels)[1:]:
            axes.contour(*plane.nodes, (labels == label).astype(float), [0.5], **OUTLINE)
    return axes


class _Plane:
    """The whole of a 2-D grid, or one layer of nodes of a 3-D one."""

    def __init__(self, coordinates: list[NDArray[np.float64]], array_axes: str, normal: str,
                 at: float | None) -> None:
        if normal not in ("x", "y", "z"):
            raise ValueError(f'normal must be "x", "y" or "z", not {normal!r}')
        self.order = [array_axes.index(name) for name in "xyz"[:len(coordinates)]]
        self.is_slice = len(coordinates) == 3
        self.normal = "xyz".index(normal) if self.is_slice else 2
        self.along = [axis for axis in range(3) if axis != self.normal]
        self.nodes = [coordinates[axis] for axis in self.along]
        layers = coordinates[self.normal] if self.is_slice else np.zeros(1)
        self.index = len(layers) // 2 if at is None else int(np.argmin(abs(layers - at)))
        self.position = layers[self.index]
        self.title = f"{normal} = {self.position:.4g}" if self.is_slice else ""

    def cut(self, field: NDArray[Any]) -> NDArray[Any]:
        """As an image: rows run along the plane's first axis."""
        ordered = np.moveaxis(field, self.order, range(len(self.order)))
        if self.is_slice:
            ordered = np.moveaxis(ordered, self.normal, 0)[self.index]
        return ordered.swapaxes(0, 1)

    def extent(self) -> list[float]:
        """Each node is the centre of its pixel."""
        halves = [(nodes[1] - nodes[0]) / 2 if len(nodes) > 1 else 0.5 for nodes in self.nodes]
        return [end for nodes, half in zip(self.nodes, halves)
                for end in (nodes[0] - half, nodes[-1] + half)]

    def outline(self, surface: Surface) -> NDArray[np.float64]:
        """Segments. A triangle that the plane cuts has two edges with an end on either side."""
        start: NDArray[np.float64] = surface.vertices[surface.elements]
        if not self.is_slice:
            return start
        end = np.roll(start, 1, axis=1)
        start_height, end_height = (point[..., self.normal] - self.position
                                    for point in (start, end))
        crosses = (start_height > 0) != (end_height > 0)
        share = start_height[crosses] / (start_height - end_height)[crosses]
        points: NDArray[np.float64] = start[crosses] + share[:, None] * (end - start)[crosses]
        return points[:, self.along].reshape(-1, 2, 2)
