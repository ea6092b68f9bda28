"""Each job in api/examples against its known answer, and the paper's six for their orders."""
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import series
from daemons import BUILD, ROOT, clean_environment
from examples import EXAMPLES, PAPER, example, with_data_on_the_interface_only

# The largest error that each job may have as it stands.
LINF = {
    "ring": 2e-7,
    "sampled-ring": 2e-7,
    "star": 1e-11,
    "touching-circles": 3e-8,
    "three-interfaces": 2e-9,
    "bumpy-sphere": 1e-7,
    "touching-spheres": 2e-7,
    "peanut-and-sphere": 2e-5,
    "dielectric-sphere": 1e-4,
    "coated-sphere": 1e-4,
    "born-ion": 2e-7,
    "drop": 1e-7,
    "two-layer-channel": 1e-12,
}

NODES = {2: (49, 65, 97, 129, 193, 257, 385, 513), 3: (33, 49, 65, 97, 129)}
ROUNDING = 2e-14

# The least slopes of log error against log h, for u and for its gradient.
SLOPES = 3.9, 3


def test_every_example_is_described_and_checked():
    assert set(EXAMPLES) == {*LINF, "cylinder-array", "coaxial-line", "cube-capacitance",
                             "kirkwood-in-salt", "contact-resistance", "four-shell-head"}
    assert all(example(name)["description"] for name in EXAMPLES)


@pytest.mark.parametrize("name", LINF)
def test_example_matches_its_exact_solution(daemon, name):
    assert daemon.solve(example(name))["errors"]["linf"] < LINF[name]


def test_born_ion_has_borns_solvation_energy(daemon):
    reaction_potential = daemon.solve(example("born-ion"))["probes"][0]["value"]
    radius, cavity, water = 3, 2, 80
    assert reaction_potential / 2 == pytest.approx((1 / water - 1 / cavity) / (2 * radius), 1e-5)


def test_drop_holds_the_laplace_pressure(daemon):
    inside = daemon.solve(example("drop"))["probes"][0]
    tension, radius, atmosphere = 0.072, 1e-3, 101325
    assert inside["region"] == 1
    assert inside["value"] - atmosphere == pytest.approx(2 * tension / radius, 1e-7)


def test_cylinder_array_has_rayleighs_conductivity(daemon):
    """The gradient is harmonic in the cylinder, so its mean there is its value at the centre."""
    centre = daemon.solve(example("cylinder-array"))["probes"][0]
    ratio, f = 10, np.pi * 0.3**2
    measured = 1 + (ratio - 1) * f * (1 + centre["gradient"][0])
    t = (ratio + 1) / (ratio - 1)
    multipoles = 0.305827 * f**4 * t / (t**2 - 1.402958 * f**8) + 0.013362 * f**8 / t
    assert measured == pytest.approx(1 + 2 * f / (t - f - multipoles), 1e-7)
    assert abs(centre["gradient"][1]) < 1e-6


def test_coaxial_line_has_its_capacitance(daemon):
    a, b, d = 0.45, 1.5, 0.3
    exact = 2 * np.pi * 2.1 * 8.8541878128e-12 / np.arccosh((a * a + b * b - d * d) / (2 * a * b))
    found = daemon.solve(example("coaxial-line"))["capacitance"]
    assert found["names"] == ["core", "shield"]
    assert np.array(found["matrix"]) / exact == pytest.approx(np.array([[1, -1], [-1, 1]]), 1e-6)


def test_cube_has_its_capacitance(daemon):
    """The value is Hwang and Mascagni's."""
    found = daemon.solve(example("cube-capacitance"))["capacitance"]["matrix"][0][0]
    assert found == pytest.approx(0.660678, 5e-3)


def test_kirkwoods_sphere_has_its_energy(daemon):
    job = example("kirkwood-in-salt")
    at, charges = (np.array([each[key] for each in job["charges"]]) for key in ("at", "charge"))
    exact = charges @ series.kirkwood_potentials(at, charges, 4, 2, 80, 1 / 7.9) / 2
    assert daemon.solve(job)["reaction_energy"] == pytest.approx(4 * np.pi * 332.0637 * exact, 2e-5)


def test_fibres_behind_a_resistance_have_rayleighs_conductivity(daemon):
    tensor = daemon.solve(example("contact-resistance"))["conductivity"]["tensor"]
    assert abs(tensor - series.fibre_array(0.5, 50, 0.05) * np.eye(2)).max() < 1e-6


@pytest.mark.unsanitized("it measures an error on a fine 3-D grid; coarser ones run the same code")
def test_head_has_the_potentials_of_its_series(daemon):
    """Only differences of potential are defined."""
    job = example("four-shell-head")
    at, currents = (np.array([each[key] for each in job["charges"]]) for key in ("at", "charge"))
    exact = series.shells([0.078, 0.08, 0.086, 0.092], [0.33, 1.79, 0.01, 0.33], at, currents,
                          job["probes"])
    found = [probe["value"] for probe in daemon.solve(job)["probes"]]
    assert np.ptp(found - exact) < 0.01 * np.ptp(exact)


def test_franks_disc_grows_as_the_root_of_time():
    variables = {"PYTHONPATH": str(ROOT / "client/python"), "CFMD": str(BUILD / "cfmd")}
    said = subprocess.check_output([sys.executable, "-B", ROOT / "api/examples/franks_disc.py"],
                                   env={**clean_environment(), **variables}, text=True, timeout=200)
    assert float(re.search(r"radius ([\d.]+)", said)[1]) == pytest.approx(1.2 * 2**0.5, 1e-3)


@pytest.mark.parametrize("name", PAPER)
def test_paper_example_converges_at_the_papers_orders(daemon, name):
    job = with_data_on_the_interface_only(example(name, outputs=["gradient"]))
    dim = len(job["grid"]["shape"])
    if dim == 3 and "CFM_SANITIZED" in os.environ:
        pytest.skip("the finer 3-D grids are too slow under the sanitizers")
    rows = []
    for nodes in NODES[dim]:
        job["grid"]["shape"] = [nodes] * dim
        norms = daemon.post("/v1/solve?field=none", job).expect(200).json()["errors"]
        if norms["linf"] > ROUNDING:
            rows.append([1 / (nodes - 1), norms["linf"], norms["gradient_linf"]])
    assert len(rows) >= 3
    logs = np.log(rows)
    order, gradient_order = np.polyfit(logs[:, 0], logs[:, 1:], 1)[0]
    assert order >= SLOPES[0], rows
    assert gradient_order >= SLOPES[1], rows


def test_a_pole_beyond_the_surface_does_not_drop_the_source(daemon):
    """The outside's source is singular within the sphere. Fourth order holds within a digit."""
    errors = []
    for nodes in (29, 49):
        job = example("peanut-and-sphere")
        job["grid"]["shape"] = [nodes] * 3
        errors.append(daemon.solve(job)["errors"]["linf"])
    assert errors[1] < 10 * LINF["peanut-and-sphere"]
    assert errors[0] < 10 * (48 / 28)**4 * errors[1]
