"""Writes the gallery's files into the current folder. It needs NumPy and Pillow."""
from __future__ import annotations

import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[np.float64]

# An ideal alpha helix. For each atom: its distance from the axis, its angle in degrees and its
# height, all from the residue's own, and then its charge and radius.
RESIDUE = {"N": (1.56, -27, -0.9, -0.4, 1.5), "H": (1.55, -19, -1.87, 0.4, 1.0),
           "CA": (2.28, 0, 0, 0, 2.0), "C": (1.68, 27, 1.05, 0.55, 1.7),
           "O": (2.0, 22, 2.25, -0.55, 1.4), "CB": (3.3, -18, -0.8, 0, 2.0)}
TURN, RISE = 100, 1.5


def ring(major: float = 40, minor: float = 12, around: int = 192, across: int = 96) -> bytes:
    """A torus as a binary STL file."""
    a, b = np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in (around, across)), indexing="ij")
    r = major + minor * np.cos(b)
    points = np.stack([r * np.cos(a), r * np.sin(a), minor * np.sin(b)], axis=-1)
    steps = (0, 0), (-1, 0), (-1, -1), (0, -1)
    corners = np.stack([np.roll(points, step, (0, 1)) for step in steps], axis=2)
    layout = [("normal", "<f4", 3), ("at", "<f4", 9), ("spare", "u1", 2)]
    faces = np.zeros(2 * around * across, layout)
    faces["at"] = corners[:, :, [0, 1, 2, 0, 2, 3]].reshape(-1, 9)
    return bytes(80) + struct.pack("<I", len(faces)) + faces.tobytes()


def electrode(side: int = 96, radius: float = 7, porosity: float = 0.4) -> NDArray[np.uint8]:
    """Particles that may overlap, as 0, and the pores between them as 255."""
    rng, pores = np.random.default_rng(1), np.ones((side,) * 3, bool)
    x, y, z = np.indices(pores.shape, sparse=True)
    while pores.mean() > porosity:
        a, b, c = rng.uniform(-radius, side + radius, 3)
        pores &= (x - a)**2 + (y - b)**2 + (z - c)**2 > radius**2
    return pores.astype(np.uint8) * np.uint8(255)


def protein(residues: int = 20) -> str:
    """Four helices side by side, with charged side chains on the outside, as a PQR file."""
    lines: list[str] = []
    for helix in range(4):
        outwards, up = np.exp(1j * np.pi * (helix + 0.5) / 2), (-1)**helix
        for n in range(residues):
            atoms = dict(RESIDUE)
            if np.cos(np.radians(TURN * n - 18)) > 0.6:
                atoms["CG"] = (4.7, -18, -0.8, 0, 2.0)
                atoms["XZ"] = (6.1, -18, -0.8, 1 if (n + helix) % 3 else -1, 1.7)
            for name, (r, angle, height, charge, radius) in atoms.items():
                at = outwards * (6.8 + r * np.exp(1j * up * np.radians(TURN * n + angle)))
                z = up * (RISE * (n - residues / 2) + height)
                place = f"{at.real:8.3f}{at.imag:8.3f}{z:8.3f}"
                lines.append(f"ATOM  {len(lines) + 1:5d} {name:<4} ALA {helix * residues + n:5d}"
                             f"    {place} {charge:7.4f} {radius:6.4f}")
    return "\n".join(lines) + "\n"


def bubble(nodes: int = 129, noise: float = 1e-3) -> Array:
    """The distance to a circle of 1 mm in a box of 4 mm, with noise that is given in cells."""
    x, y = np.meshgrid(*[np.linspace(-2e-3, 2e-3, nodes)] * 2, indexing="ij")
    errors = np.random.default_rng(1).uniform(-noise, noise, x.shape) * 4e-3 / (nodes - 1)
    return np.asarray(np.hypot(x - 1e-5, y + 2e-5) - 1e-3 + errors)


if __name__ == "__main__":
    Path("ring.stl").write_bytes(ring())
    first, *rest = map(Image.fromarray, electrode())
    first.save("electrode.tif", save_all=True, append_images=rest)
    Path("protein.pqr").write_text(protein())
    np.save("bubble.npy", bubble())
