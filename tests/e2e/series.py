"""Answers from series, which owe nothing to the solver."""
import numpy as np
from scipy.special import eval_legendre, kve


def kirkwood_potentials(at, charges, radius, inside, outside, kappa=0.0, terms=120):
    """The reaction potential at each of some charges in a ball about the origin, in salt."""
    r = np.linalg.norm(at, axis=1) + 1e-300
    cosines = np.clip((at / r[:, None]) @ (at / r[:, None]).T, -1, 1)
    total, s = 0, kappa * radius
    for n in range(terms if kappa == 0 else min(terms, 60)):
        decay = n + 1 + (s * kve(n - 0.5, s) / kve(n + 0.5, s) if kappa else 0)
        share = ((n + 1) * inside - decay * outside) / (n * inside + decay * outside)
        total += share * (np.outer(r, r) / radius**2)**n * eval_legendre(n, cosines)
    return total @ charges / (4 * np.pi * inside * radius)


def two_spheres(radius, distance, terms=200):
    """Maxwell's matrix of two equal spheres whose centres are `distance` apart, at a beta of 1."""
    angle, n = np.arccosh(distance / (2 * radius)), np.arange(1, terms)
    with np.errstate(over="ignore"):
        own, mutual = ((1 / np.sinh(k * angle)).sum() for k in (2 * n - 1, 2 * n))
    return 4 * np.pi * radius * np.sinh(angle) * np.array([[own, -mutual], [-mutual, own]])


def ewald(at, charges, points, terms=12):
    """The potential of neutral charges that repeat with the unit box, with a mean of 0."""
    from scipy.special import erfc, exp1
    dim, width = at.shape[1], 0.12
    shifts = np.indices([3] * dim).reshape(dim, -1).T - 1
    r = np.linalg.norm(points[:, None, None] - at[None, :, None] + shifts, axis=-1)
    near = erfc(r / (2 * width)) / (4 * np.pi * r) if dim == 3 \
        else exp1((r / (2 * width))**2) / (4 * np.pi)
    waves = 2 * np.pi * (np.indices([2 * terms + 1] * dim).reshape(dim, -1).T - terms)
    waves = waves[waves.any(axis=1)]
    squares = (waves**2).sum(axis=1)
    amplitudes = np.exp(-1j * waves @ at.T) @ charges * np.exp(-squares * width**2) / squares
    return near.sum(axis=2) @ charges + (np.exp(1j * points @ waves.T) @ amplitudes).real
