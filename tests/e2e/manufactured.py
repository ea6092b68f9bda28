"""Jobs built from a chosen solution in each region, so that the right answer is known."""
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from jobs import coordinates

AXES = x, y, z = sp.symbols("x y z", real=True)
NORMALS = sp.symbols("nx ny nz", real=True)
PLATES = {"neumann": 0, "x_min": {"dirichlet": 0}, "x_max": {"dirichlet": 1}}
ALL_NEUMANN = {f"{axis}_{end}": "neumann" for axis in "xy" for end in ("min", "max")}


def text(expression):
    return str(sp.sympify(expression))


def ball(radius, *centre):
    """A level set that is not a distance."""
    return sum((axis - c)**2 for axis, c in zip(AXES, centre)) - radius**2


def sample(expression, grid):
    at = coordinates(grid)
    with np.errstate(all="ignore"):
        return sp.lambdify(AXES[:len(at)], expression, "numpy")(*at) + np.zeros_like(at[0])


def unit_grid(shape, dim=2):
    shape = [shape] * dim if isinstance(shape, int) else list(shape)
    return {"min": [0] * len(shape), "max": [1] * len(shape), "shape": shape}


@dataclass
class Body:
    level_set: sp.Expr
    u: sp.Expr
    beta: float = 1
    within: int = None


@dataclass
class Case:
    """In the unit box, with bodies listed from the outside in. `walls` maps a face to "neumann",
    "periodic" or Robin's alpha; the others are Dirichlet."""
    u: sp.Expr
    bodies: list
    beta: float = 1
    dim: int = 2
    walls: dict = field(default_factory=dict)

    def everywhere(self, of=lambda u: u):
        """A formula that takes each region's own value."""
        formula = text(of(self.u))
        for body in self.bodies:
            formula = f"if({text(body.level_set)} <= 0, {text(of(body.u))}, {formula})"
        return formula

    def boundary(self):
        boundary = {"dirichlet": self.everywhere()}
        for face, kind in self.walls.items():
            axis, sign = AXES["xyz".index(face[0])], 1 if face.endswith("max") else -1
            if kind == "periodic":
                boundary.setdefault("periodic", []).append(face[0])
                continue
            alpha = 0 if kind == "neumann" else kind
            value = self.everywhere(lambda u: sign * u.diff(axis) + alpha * u)
            boundary[face] = {"robin": {"alpha": alpha, "value": value}} if alpha else {kind: value}
        return boundary

    def source(self, medium):
        return medium.beta * sum(medium.u.diff(axis, 2) for axis in AXES[:self.dim])

    def medium(self, medium):
        return {"beta": medium.beta, "source": text(self.source(medium)), "exact": text(medium.u)}

    def jumps(self, body):
        """Both are right on the interface alone, so that a misplaced interface shows."""
        outer = self if body.within is None else self.bodies[body.within]
        flux = [(outer.beta * outer.u - body.beta * body.u).diff(axis) + body.level_set
                for axis in AXES[:self.dim]]
        return outer.u - body.u + 2 * body.level_set, flux

    def job(self, shape, **solver):
        interfaces = []
        for body in self.bodies:
            jump, flux = self.jumps(body)
            interfaces.append({"level_set": text(body.level_set), "jump": text(jump),
                               "flux_jump": text(sum(f * n for f, n in zip(flux, NORMALS))),
                               "inside": self.medium(body)})
        return {"grid": unit_grid(shape, self.dim), **self.medium(self), "interfaces": interfaces,
                "boundary": self.boundary(), "solver": solver, "outputs": []}

    def sampled(self, shape, **solver):
        """(job, files), with the level sets, jumps and sources as arrays."""
        job, files = self.job(shape, **solver), {}

        def part(expression):
            name = f"part{len(files)}.npy"
            files[name] = sample(expression, job["grid"])
            return {"file": name}

        job["source"] = part(self.source(self))
        for body, interface in zip(self.bodies, job["interfaces"]):
            jump, flux = self.jumps(body)
            interface.update(level_set=part(body.level_set), jump=part(jump),
                             flux_jump={"vector": [part(f) for f in flux]})
            interface["inside"]["source"] = part(self.source(body))
        return job, files


def two_media(level_set, inside=1, outside=1, dim=2, **walls):
    """The flux is of order one on both sides, whatever the contrast."""
    least, depth = min(inside, outside), z if dim == 3 else 0
    outer = sp.exp(x - y / 2) * sp.cos(2 * y + depth) * least / outside
    inner = 2 + sp.sin(2 * x - y + depth) * least / inside
    return Case(outer, [Body(level_set, inner, inside)], outside, dim, walls)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def order(coarse, fine, norm="linf"):
    """Between two results whose spacings differ by a factor of two."""
    return np.log2(coarse["errors"][norm] / fine["errors"][norm])
