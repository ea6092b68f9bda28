"""Answers from series, which owe nothing to the solver."""
import numpy as np
from scipy.special import comb, erfc, eval_legendre, exp1, gamma, kve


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


def fibre_array(fraction, beta, resistance, terms=40):
    """The conductivity of a square array of fibres in a matrix of 1, by Rayleigh's multipoles."""
    radius, n = np.sqrt(fraction / np.pi), np.arange(1, 2 * terms, 2)
    steps = np.arange(-80, 81)
    lattice = (steps[:, None] + 1j * steps).ravel()
    powers = np.cumprod(np.tile(lattice[lattice != 0]**-4.0, (terms, 1)), axis=0)
    sums = np.zeros(4 * terms + 1)
    sums[4::4] = powers.sum(axis=1).real
    sums[2], sums[4] = np.pi, gamma(0.25)**8 / (960 * np.pi**2)
    seen = beta / (1 + n * resistance * beta / radius)  # by each multipole, through the resistance
    both = n[:, None] + n
    couplings = comb(both - 1, n[:, None]) * sums[both] * radius**both
    matrix = np.diag((seen + 1) / (seen - 1)) - couplings
    return 1 + 2 * fraction * np.linalg.solve(matrix, n == 1)[0]


def shells(radii, betas, at, currents, points, terms=80):
    """The potential in the outermost of some insulated shells, of currents in the innermost."""
    at, points = np.array(at) / radii[-1], np.array(points) / radii[-1]
    depth, r = np.linalg.norm(at, axis=1), np.linalg.norm(points, axis=1)
    cosines, total = (points / r[:, None]) @ (at / depth[:, None]).T, 0
    for n in range(1, terms):
        parts = outermost = np.array([n + 1.0, n])  # of r^n and of r^-(n + 1)
        for k in reversed(range(len(radii) - 1)):
            grows, decays = (radii[k] / radii[-1])**np.array([n, -n - 1.0])
            meets = np.array([[grows, decays], [n * grows, -(n + 1) * decays]])
            parts = np.linalg.solve(meets, meets @ parts * [1, betas[k + 1] / betas[k]])
        total += (outermost[0] * r**n + outermost[1] / r**(n + 1)) / parts[1] * (
            eval_legendre(n, cosines) @ (depth**n * currents))
    return total / (4 * np.pi * betas[0] * radii[-1])
