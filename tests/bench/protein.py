"""The solvation energy of the gallery's protein, beside APBS."""
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from measuring import ROOT, duration, fastest, heading, row

sys.path.insert(0, str(ROOT / "docs/gallery"))
import inputs  # noqa: E402

COULOMB = 4 * np.pi * 332.0637  # beta = permittivity / COULOMB gives kcal/mol
SPACINGS, FINEST = (1, 0.8, 0.65, 0.5, 0.4, 0.33, 0.25, 0.2), 0.16
MARGIN, PROBE = 4, 1.4  # angstroms
PQR = inputs.protein()
ATOMS = np.array([line.split()[-5:] for line in PQR.splitlines()], float)
LOW, HIGH = (ATOMS[:, :3] - ATOMS[:, 4:]).min(axis=0), (ATOMS[:, :3] + ATOMS[:, 4:]).max(axis=0)
STAGE = """elec name {name} mg-manual dime {shape} grid {h} {h} {h} gcent {centre} mol 1 lpbe
  bcfl {walls} pdie 1 sdie {outside} srfm mol chgm spl2 sdens 10 srad {probe} swin 0.3 temp 298.15
  calcenergy total calcforce no end
"""


def cells(spacing, multiple=1):
    return multiple * np.ceil((HIGH - LOW + 2 * MARGIN) / spacing / multiple).astype(int)


def by_cfm(daemon, spacing):
    half, middle = cells(spacing) * spacing / 2, (LOW + HIGH) / 2
    job = {"grid": {"min": list(middle - half), "max": list(middle + half),
                    "shape": (cells(spacing) + 1).tolist()},
           "beta": 80 / COULOMB, "boundary": {"open": 0}, "charges": {"file": "a.pqr"},
           "interfaces": [{"level_set": {"file": "a.pqr", "probe": PROBE},
                           "inside": {"beta": 1 / COULOMB}}], "outputs": []}
    return daemon.solve(job, {"a.pqr": PQR.encode()})["reaction_energy"]


def by_apbs(spacing):
    """In water less in a vacuum, which cancels the grid's own energy."""
    shared = {"shape": " ".join(map(str, cells(spacing, 16) + 1)), "h": spacing, "walls": "mdh",
              "centre": " ".join(map(str, (LOW + HIGH) / 2)), "probe": PROBE}
    stages = [STAGE.format(name=name, outside=outside, **shared)
              for name, outside in (("wet", 80), ("dry", 1))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.pqr").write_text(PQR)
        Path(folder, "a.in").write_text(
            f"read mol pqr a.pqr end\n{''.join(stages)}print elecEnergy wet - dry end\nquit\n")
        said = subprocess.run(["apbs", "a.in"], cwd=folder, capture_output=True, text=True).stdout
    return float(re.search(r"Global net ELEC energy = (\S+)", said)[1]) / 4.184


def against_apbs(daemon):
    """Each goes to finer grids until it is within 1% of the finest result."""
    reference = by_cfm(daemon, FINEST)
    heading(f"A protein of {len(ATOMS)} atoms, whose energy at {FINEST} Å is {reference:.1f} "
            "kcal/mol", "solver", "spacing", "error", "time")
    for name, solve in ("cfm", lambda spacing: by_cfm(daemon, spacing)), ("APBS", by_apbs):
        for spacing in SPACINGS:
            seconds, energy = fastest(lambda: solve(spacing), 2)
            row(name, f"{spacing} Å", f"{abs(energy / reference - 1):.2%}", duration(seconds))
            if abs(energy / reference - 1) < 0.01:
                break
