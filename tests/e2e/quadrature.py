"""Integrals of manufactured cases by Gauss rules that follow the shape, exact to rounding."""
from dataclasses import dataclass

import numpy as np
import sympy as sp

from manufactured import AXES, ball

POINTS = 20


def at(expression, points):
    dim = points.shape[-1]
    return sp.lambdify(AXES[:dim], expression, "numpy")(*points.T) + np.zeros(len(points))


def gradient(expression, points):
    return np.stack([at(expression.diff(axis), points) for axis in AXES[:points.shape[-1]]], -1)


def cube(dim, count=POINTS):
    """(points, weights) in the unit cube."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    index = np.indices([count] * dim).reshape(dim, -1).T if dim else np.zeros((1, 0), int)
    return (nodes[index] + 1) / 2, np.prod(weights[index] / 2, axis=1)


def face(dim, axis, side):
    points, weights = cube(dim - 1)
    return np.insert(points, axis, side, axis=1), weights


@dataclass
class Ball:
    radius: float
    centre: np.ndarray

    def level_set(self):
        return ball(self.radius, *self.centre)

    def surface(self):
        shares, weights = cube(len(self.centre) - 1, 2 * POINTS)
        turn = 2 * np.pi * shares[:, 0]
        normals = np.stack([np.cos(turn), np.sin(turn)], -1)
        if len(self.centre) == 3:
            height = 2 * shares[:, 1:] - 1
            normals = np.hstack([normals * np.sqrt(1 - height**2), height])
            weights = 2 * self.radius * weights
        return self.centre + self.radius * normals, 2 * np.pi * self.radius * weights

    def volume(self):
        (points, areas), (depths, weights) = self.surface(), cube(1, POINTS // 2)
        dim = len(self.centre)
        inner = self.centre + depths[:, None] * (points - self.centre)
        layers = self.radius * weights * depths[:, 0]**(dim - 1)
        return inner.reshape(-1, dim), np.outer(layers, areas).ravel()

    def footprint(self, axis, side):
        points, weights = face(len(self.centre), axis, side)
        return points, 0 * weights


@dataclass
class Layer:
    """All that lies below y = height(x, z)."""
    height: sp.Expr
    dim: int

    def level_set(self):
        return AXES[1] - self.height

    def squeeze(self, points, weights):
        heights = at(self.height, points)
        points[:, 1] *= heights
        return points, weights * heights

    def surface(self):
        points, weights = face(self.dim, 1, 1)
        points[:, 1] = at(self.height, points)
        return points, weights * np.linalg.norm(gradient(self.level_set(), points), axis=1)

    def volume(self):
        return self.squeeze(*cube(self.dim))

    def footprint(self, axis, side):
        points, weights = face(self.dim, axis, side)
        return (points, weights * (1 - side)) if axis == 1 else self.squeeze(points, weights)


def _moments(medium, rule):
    points, weights = rule
    slope, beta = gradient(medium.u, points), at(medium.beta, points)
    columns = [np.ones(len(points)), at(medium.u, points), beta * (slope**2).sum(1) / 2]
    return weights @ np.column_stack([*columns, beta[:, None] * slope])


def _flux(medium, rule, normals):
    points, weights = rule
    return weights @ (at(medium.beta, points) * (gradient(medium.u, points) * normals).sum(1))


def _region(moments):
    volume, value, energy, *flux = moments
    return {"volume": volume, "mean": value / volume, "energy": energy,
            "mean_flux": list(np.array(flux) / volume)}


def exact_integrals(outer, inner, shape, dim):
    """The report for one body in the unit box. Each medium has a `u` and a `beta`."""
    walls = {}
    for axis, side in np.ndindex(dim, 2):
        normal, under = np.eye(dim)[axis] * (2 * side - 1), shape.footprint(axis, side)
        flux = (_flux(outer, face(dim, axis, side), normal) - _flux(outer, under, normal)
                + _flux(inner, under, normal))
        walls["xyz"[axis] + ("_min", "_max")[side]] = {"area": 1, "flux": flux}
    points, areas = surface = shape.surface()
    normals = gradient(shape.level_set(), points)
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    interface = {"area": areas.sum(), "flux": _flux(outer, surface, normals),
                 "mean": areas @ at(outer.u, points) / areas.sum()}
    around = _moments(outer, cube(dim)) - _moments(outer, shape.volume())
    return {"walls": walls, "interfaces": [interface],
            "regions": [_region(around), _region(_moments(inner, shape.volume()))]}


def errors(got, exact):
    """The greatest error in each kind of number, such as "walls.flux"."""
    found = {}
    for part, items in exact.items():
        for key in items if part == "walls" else range(len(items)):
            for name, value in items[key].items():
                error = np.max(abs(np.subtract(got[part][key][name], value)))
                found[f"{part}.{name}"] = max(found.get(f"{part}.{name}", 0), error)
    return found
