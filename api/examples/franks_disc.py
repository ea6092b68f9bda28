"""Frank's disc: ice that grows into undercooled water, with the radius S sqrt(t).

Each time step is one job. The front is held at the melting point, and moves by the heat that
flows from it. Run it with the cfm package installed; it prints the radius beside Frank's.
"""
from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

import cfm

S, HALF_WIDTH, NODES, STEPS = 1.2, 6.0, 97, 40
Array = NDArray[np.float64]


def exponential_integral(x: Array) -> Array:
    """E1(x), as the integral of exp(s - x (1 + e^s)) / (1 + e^s) over all s."""
    t = np.exp(np.arange(-20, 8, 0.4))
    return np.asarray(np.exp(-x[..., None] * (1 + t)) @ (0.4 * t / (1 + t)))


def franks_temperature(r: Array, t: float) -> Array:
    """In the water. The latent heat and the diffusivity are 1."""
    front = np.array(S**2 / 4)
    return np.asarray(front * np.exp(front) * (exponential_integral(r**2 / (4 * t))
                                               - exponential_integral(front)))


def grow(solver: cfm.Client, start: float = 1, end: float = 2) -> tuple[float, cfm.Result]:
    """The radius at the end, and the last step's result. Both steps in time are of order 2."""
    dt, axis = (end - start) / STEPS, np.linspace(-HALF_WIDTH, HALF_WIDTH, NODES)
    r = np.hypot(axis[:, None], axis)
    older, old = (franks_temperature(r, t) for t in (start - dt, start))
    radius, speeds = S * start**0.5, [S / (2 * t**0.5) for t in (start - dt, start)]
    for step in range(1, STEPS + 1):
        radius += dt * (3 * speeds[-1] - speeds[-2]) / 2
        result = solver.solve({
            "grid": {"min": [-HALF_WIDTH] * 2, "max": [HALF_WIDTH] * 2, "shape": [NODES] * 2},
            "reaction": 3 / (2 * dt), "source": (older - 4 * old) / (2 * dt),
            "interfaces": [{"level_set": f"hypot(x, y) - {radius}", "dirichlet": 0}],
            "boundary": {"dirichlet": franks_temperature(r, start + step * dt)},
            "outputs": ["solution", "surface"]})
        older, old = old, result.solution
        speeds.append(-float(result.surface[0].flux_outside.mean()))
    return radius, result


if __name__ == "__main__":
    with cfm.local() as local:
        print(f"radius {grow(local)[0]:.5f}, and Frank's is {S * 2**0.5:.5f}")
