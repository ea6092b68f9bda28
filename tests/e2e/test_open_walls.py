"""Endless space around the box."""
import numpy as np
import pytest

from manufactured import codes, order
from series import two_spheres

RADIUS = {2: "hypot(x-0.11,y+0.06)", 3: "hypot(x-0.11,y+0.06,z-0.03)"}


def box(n, dim):
    return {"min": [-1, -0.9, -1.1][:dim], "max": [1.2, 1, 1][:dim], "shape": [n] * dim}


def dielectric(n, dim, **solver):
    """A ball of beta 5 in a uniform field."""
    dipole = (5 - 1) / (5 + dim - 1)
    return {"grid": box(n, dim), "boundary": {"open": "x"}, "outputs": [], "solver": solver,
            "exact": f"x-{dipole}*(x-0.11)*(0.55/{RADIUS[dim]})^{dim}",
            "interfaces": [{"level_set": f"{RADIUS[dim]}-0.55",
                            "inside": {"beta": 5, "exact": f"x-{dipole}*(x-0.11)"}}]}


@pytest.mark.parametrize("dim, scheme, sizes", [(2, 4, (41, 81)), (3, 4, (21, 41)),
                                                (2, 2, (41, 81)), (3, 2, (17, 33))])
def test_a_dielectric_in_an_applied_field(daemon, dim, scheme, sizes):
    coarse, fine = (daemon.solve(dielectric(n, dim, order=scheme)) for n in sizes)
    assert order(coarse, fine, "l2") > scheme - 0.5 and not codes(fine)
    told = dielectric(sizes[1], dim, order=scheme)
    told["boundary"] = {"dirichlet": told["exact"]}
    assert fine["errors"]["linf"] < 3 * daemon.solve(told)["errors"]["linf"]


def test_a_grid_finer_than_the_lattice_on_its_walls(daemon):
    assert daemon.solve(dielectric(321, 2))["errors"]["linf"] < 20 / 320**4


@pytest.mark.parametrize("size", [1e-6, 1, 1e3])
def test_a_net_charge_in_the_plane_has_no_constant(daemon, size):
    r = f"hypot(x/{size}-0.1,y/{size})"
    job = {"grid": {"min": [-size] * 2, "max": [size] * 2, "shape": [65, 65]}, "outputs": [],
           "boundary": {"open": 0}, "exact": f"log({size}*max({r},0.5))*0.5",
           "interfaces": [{"level_set": f"{r}-0.5", "flux_jump": 1 / size}]}
    assert daemon.solve(job)["errors"]["linf"] < 2e-5


@pytest.mark.parametrize("kappa", [1e-3, 2])
def test_a_screened_electrode(daemon, kappa):
    r = RADIUS[3]
    job = {"grid": box(41, 3), "beta": 3, "reaction": 3 * kappa**2, "boundary": {"open": 0},
           "exact": f"0.6*exp(-{kappa}*({r}-0.6))/{r}", "outputs": [],
           "interfaces": [{"level_set": f"{r}-0.6", "dirichlet": 1}]}
    assert daemon.solve(job)["errors"]["linf"] < 1e-4


def test_the_capacitance_of_two_spheres(daemon):
    job = {"grid": {"min": [-1.2, -0.6, -0.6], "max": [1.2, 0.6, 0.6], "shape": [49, 25, 25]},
           "boundary": {"open": 0}, "report": {"capacitance": True}, "outputs": [],
           "interfaces": [{"level_set": f"hypot(x-({c}),y,z)-0.33", "dirichlet": 1}
                          for c in (-0.55, 0.57)]}
    assert np.array(daemon.solve(job)["capacitance"]["matrix"]) == pytest.approx(
        two_spheres(0.33, 1.12), rel=1e-3)


def test_a_sphere_of_revolution(daemon):
    errors = []
    for n in (33, 65):
        job = {"grid": {"min": [0, -1], "max": [1, 1], "shape": [n, 2 * n], "axisymmetric": True},
               "boundary": {"open": 0}, "report": {"capacitance": True}, "outputs": [],
               "interfaces": [{"level_set": "hypot(x,y-0.1)-0.5", "dirichlet": 1}]}
        errors.append(abs(daemon.solve(job)["capacitance"]["matrix"][0][0] / (2 * np.pi) - 1))
    assert errors[1] < 5e-4 and errors[0] > 2.5 * errors[1]


def test_a_medium_whose_beta_differs_along_the_axes(daemon):
    r = "hypot(x/2,y,z*1.5)"
    job = {"grid": box(41, 3), "boundary": {"open": 0}, "exact": f"0.3/{r}", "outputs": [],
           "beta": {"tensor": [[4, 0, 0], [0, 1, 0], [0, 0, 1 / 1.5**2]]},
           "interfaces": [{"level_set": f"{r}-0.3", "dirichlet": 1}]}
    assert daemon.solve(job)["errors"]["l2"] < 3e-3


@pytest.mark.parametrize("change, words", [
    ({"interfaces": [{"name": "rod", "level_set": "hypot(x-1,y)-0.5", "dirichlet": 1}]}, "rod"),
    ({"interfaces": [{"level_set": "y", "inside": {"beta": 4}}]}, "enlarge the box"),
    ({"beta": "2+x"}, "one medium")])
def test_what_reaches_the_wall_is_refused(daemon, change, words):
    job = {"grid": box(33, 2), "boundary": {"open": "x"}, **change}
    problem = daemon.post("/v1/solve", job).expect(422).json()
    assert problem["pointer"] == "/boundary/open" and words in problem["detail"]
