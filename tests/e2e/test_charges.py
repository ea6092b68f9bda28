"""Point charges: in every kind of medium, beside surfaces and walls, and by the thousand."""
import numpy as np
import pytest
from scipy.special import ellipk, k0

from jobs import coordinates
from manufactured import codes
from series import ewald, kirkwood_potentials


def box(n, dim, half=1.0):
    return {"min": [-half] * dim, "max": [half] * dim, "shape": [n] * dim}


def listed(at, charges):
    return [{"at": list(point), "charge": q} for point, q in zip(np.asarray(at, float), charges)]


def values(result):
    return np.array([probe["value"] for probe in result["probes"]])


def reactions(result):
    return np.array([charge["reaction_potential"] for charge in result["charges"]])


def green(r, dim, kappa=0):
    if dim == 3:
        return np.exp(-kappa * r) / (4 * np.pi * r)
    return (k0(kappa * r) if kappa else -np.log(r)) / (2 * np.pi)


def scattered(count, dim, radius, seed):
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(count, dim))
    lengths = radius * rng.random((count, 1))**(1 / dim)
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    return directions * lengths, rng.normal(size=count)


def solvated(n, at, charges, kappa, **solver):
    return {"grid": box(n, 3, 1.6), "beta": 80, "reaction": 80 * kappa**2, "outputs": [],
            "interfaces": [{"level_set": "hypot(x,y,z)-1", "inside": {"beta": 2, "reaction": 0}}],
            "boundary": {"open": 0}, "charges": listed(at, charges), "solver": solver}


@pytest.mark.parametrize("kappa", [0, 1.5])
@pytest.mark.parametrize("order, sizes, limit", [(4, (21, 41), 1e-4), (2, (17, 33), 5e-3)])
def test_kirkwood_converges_at_the_order(daemon, kappa, order, sizes, limit):
    at, charges = scattered(5, 3, 0.5, seed=order)
    exact = kirkwood_potentials(at, charges, 1, 2, 80, kappa)
    results = [daemon.solve(solvated(n, at, charges, kappa, order=order)) for n in sizes]
    errors = [abs(reactions(result) - exact).max() / abs(exact).max() for result in results]
    assert errors[1] < limit and np.log2(errors[0] / errors[1]) > order - 0.7
    assert results[1]["reaction_energy"] == pytest.approx(charges @ reactions(results[1]) / 2)
    assert results[1]["solver"]["order"] == order and not codes(results[1])


@pytest.mark.parametrize("dim, n, kappa", [(2, 257, 0), (2, 65, 3), (3, 33, 0), (3, 25, 3)])
def test_thousands_of_charges_sum_as_they_would_one_by_one(daemon, dim, n, kappa):
    at, charges = scattered(2000, dim, 0.9, seed=dim)
    points = np.random.default_rng(1).uniform(-1, 1, (200, dim))
    result = daemon.solve({"grid": box(n, dim), "beta": 2, "reaction": 2 * kappa**2, "outputs": [],
                           "boundary": {"open": 0}, "charges": listed(at, charges),
                           "probes": points.tolist()})
    exact = green(np.linalg.norm(points[:, None] - at, axis=-1), dim, kappa) @ charges / 2
    assert abs(values(result) - exact).max() < 2e-7 * abs(exact).max()
    if not kappa:
        assert abs(reactions(result)).max() < 1e-12


@pytest.mark.parametrize("cells", [0, 0.01, 0.4, 3])
@pytest.mark.parametrize("inside, reflected", [({"inside": {"beta": 80}}, -79 / 81),
                                               ({"dirichlet": 0}, -1), ({"neumann": 0}, 1)])
def test_a_charge_beside_a_plane_has_its_image(daemon, cells, inside, reflected):
    d = cells / 32
    if d == 0 and "inside" not in inside:
        d = 1e-9
    near, far = (f"log(hypot(0.8*x+0.6*y-0.01-({s * d}),0.8*y-0.6*x))" for s in (1, -1))
    u = f"-if(0.8*x+0.6*y>0.01,{near}+({reflected})*{far},(1+({reflected}))*{near})/(2*pi)"
    result = daemon.solve({"grid": box(65, 2), "boundary": {"dirichlet": u}, "exact": u,
                           "interfaces": [{"level_set": "0.8*x+0.6*y-0.01", **inside}],
                           "charges": listed([[0.8 * (0.01 + d), 0.6 * (0.01 + d)]], [1])})
    assert result["errors"]["linf"] < 1e-8, result["warnings"]
    if cells:
        assert reactions(result)[0] == pytest.approx(reflected * green(2 * d, 2), rel=1e-7)


@pytest.mark.parametrize("cells, limit", [(0.2, 2e-2), (1, 2e-2), (4, 1e-3)])
def test_a_charge_under_a_curved_surface(daemon, cells, limit):
    at = np.array([[0.48, 0.6, 0.64]]) * (1 - cells * 0.1)
    result = daemon.solve(solvated(33, at, [1], 0))
    exact = kirkwood_potentials(at, np.ones(1), 1, 2, 80, terms=2000)
    assert reactions(result) == pytest.approx(exact, rel=limit)
    assert cells > 0.9 or "charge_near_surface" in codes(result)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_charge_induced_on_an_earthed_ball(daemon, dim):
    """Kelvin's image, a third of a cell away, where the quadrature alone would miss it."""
    at = np.array([0.6, 0.8, 0])[:dim] * 0.52
    gaps = [",".join(f"{a}-{c}" for a, c in zip("xyz", p)) for p in (at, at * 0.25 / 0.52**2)]
    u = f"(1/hypot({gaps[0]})-0.5/0.52/hypot({gaps[1]}))/(4*pi)" if dim == 3 else \
        f"log(hypot({gaps[1]})*0.52/0.5/hypot({gaps[0]}))/(2*pi)"
    result = daemon.solve({"grid": box(33, dim), "boundary": {"dirichlet": u}, "outputs": [],
                           "interfaces": [{"level_set": f"hypot({'x,y,z'[:2 * dim - 1]})-0.5",
                                           "dirichlet": 0}],
                           "charges": listed([at], [1]), "report": {"integrals": True}})
    found = result["integrals"]
    induced = found["interfaces"][0]["flux"]
    assert induced == pytest.approx(0.5 / 0.52 if dim == 3 else 1, rel=1e-4)
    assert sum(wall["flux"] for wall in found["walls"].values()) - induced == pytest.approx(-1)
    assert found["regions"][0]["energy"] is None


def test_current_fed_in_on_an_insulated_wall_and_in_its_corner(daemon):
    u = "(log(hypot(x+1,y+1))*2-log(hypot(x-0.3,y+1))-log(hypot(x+2.3,y+1)))/pi"
    result = daemon.solve({"grid": box(65, 2), "exact": u, "report": {"integrals": True},
                           "boundary": {"dirichlet": u, "x_min": {"neumann": 0},
                                        "y_min": {"neumann": 0}},
                           "charges": listed([[0.3, -1], [-1, -1]], [1, -1]), "outputs": []})
    assert result["errors"]["linf"] < 1e-6


@pytest.mark.parametrize("dim, sizes", [(2, (49, 97)), (3, (31, 61))])
def test_periodic_charges_against_ewald(daemon, dim, sizes):
    rng = np.random.default_rng(dim)
    at, points, charges = rng.random((3, dim)), rng.random((20, dim)), np.array([1, 2, -3.0])
    exact, errors = ewald(at, charges, points), []
    for n in sizes:
        result = daemon.solve({"grid": {"min": [0] * dim, "max": [1] * dim, "shape": [n] * dim},
                               "boundary": {"periodic": list("xyz"[:dim])}, "outputs": [],
                               "charges": listed(at, charges), "probes": points.tolist()})
        errors.append(np.ptp(values(result) - exact) / np.ptp(exact))
    assert np.log(errors[0] / errors[1]) / np.log((sizes[1] - 1) / (sizes[0] - 1)) > 3.6
    assert errors[1] < 200 / sizes[1]**4 and not codes(result)


def graded(n, beta):
    """Where beta is exp(x), a charge's potential is screened."""
    u = "exp(-(x+0.13+hypot(x-0.13,y,z+0.07))/2)/(4*pi*hypot(x-0.13,y,z+0.07))"
    return {"grid": box(n, 3), "beta": beta, "boundary": {"dirichlet": u}, "outputs": [],
            "charges": listed([[0.13, 0, -0.07]], [1]), "probes": [[0.63, 0, -0.07]]}


def test_a_charge_in_a_smoothly_varying_beta(daemon):
    result = daemon.solve(graded(33, "exp(x)"))
    assert values(result) == pytest.approx(np.exp(-0.63) / (2 * np.pi), rel=1e-3)
    assert reactions(result) == pytest.approx(-np.exp(-0.13) / (8 * np.pi), rel=5e-2)
    assert result["solver"]["order"] == 2 and codes(result) == {"lower_order"}


def test_a_charge_in_a_sampled_beta_is_spread(daemon):
    job = graded(41, {"file": "beta.npy"})
    result = daemon.solve(job, {"beta.npy": np.exp(coordinates(job["grid"])[0])})
    assert values(result) == pytest.approx(np.exp(-0.63) / (2 * np.pi), rel=1e-2)
    assert result["reaction_energy"] is None and "no_reaction_potential" in codes(result)


def test_a_charge_in_a_crystal(daemon):
    beta = np.array([[4, 1, 0.5], [1, 2, -0.3], [0.5, -0.3, 1]])
    inverse = np.linalg.inv(beta)
    form = "+".join(f"({inverse[i, j]})*{a}*{b}" for i, a in enumerate("xyz")
                    for j, b in enumerate("xyz"))
    u = f"1/(4*pi*sqrt({np.linalg.det(beta)}*({form})))"
    result = daemon.solve({"grid": box(16, 3), "beta": {"tensor": beta.tolist()}, "exact": u,
                           "boundary": {"dirichlet": u}, "charges": listed([[0, 0, 0]], [1])})
    assert result["errors"]["linf"] < 1e-9 and abs(reactions(result)[0]) < 1e-9


def test_a_point_and_a_ring_about_an_axis(daemon):
    points = np.array([[0, 0.6], [0.8, -0.3]])
    result = daemon.solve({"grid": {"min": [0, -1], "max": [1, 1], "shape": [65, 129],
                                    "axisymmetric": True}, "boundary": {"open": 0}, "outputs": [],
                           "charges": listed([[0, 0.1], [0.41, 0.03]], [1, 2]),
                           "probes": points.tolist()})
    r, z = points.T
    far = (r + 0.41)**2 + (z - 0.03)**2
    exact = green(np.hypot(r, z - 0.1), 3) + ellipk(4 * r * 0.41 / far) / np.pi**2 / far**0.5
    assert values(result) == pytest.approx(exact, rel=1e-3)


def test_integrals_count_the_charges(daemon):
    """Born's ion in a ball: u is 1/(4 pi 80 r) outside."""
    job = {**solvated(33, [[0, 0, 0]], [1], 0), "report": {"integrals": True}}
    found = daemon.solve(job)["integrals"]
    assert found["interfaces"][0]["flux"] == pytest.approx(-1, rel=1e-5)
    assert sum(wall["flux"] for wall in found["walls"].values()) == pytest.approx(-1, rel=1e-5)
    assert found["regions"][1]["mean"] == pytest.approx((1 / 80 + 1 / 4) / (4 * np.pi), rel=1e-4)


def test_a_charge_inside_an_electrode_is_refused(daemon):
    problem = daemon.post("/v1/solve", {
        "grid": box(33, 2), "boundary": {"dirichlet": 0},
        "charges": listed([[0.8, 0], [0, 0]], [1, 1]),
        "interfaces": [{"name": "wire", "level_set": "hypot(x,y)-0.4", "dirichlet": 1}]})
    found = problem.expect(422).json()
    assert found["pointer"] == "/charges/1" and "wire" in found["detail"]


def with_a_far_charge(*interfaces):
    """On a periodic axis a charge leaves a source, which is added to its region's."""
    return {"grid": box(33, 2), "source": 1, "boundary": {"dirichlet": 0, "periodic": ["y"]},
            "interfaces": interfaces, "charges": listed([[0.8, 0.8]], [1]), "probes": [[0, 0]]}


def test_a_cavity_inherits_the_source_whatever_the_charges(daemon):
    job = with_a_far_charge({"level_set": "hypot(x,y)-0.7", "dirichlet": 0},
                            {"level_set": "hypot(x,y)-0.4", "inside": {"beta": 1}})
    assert values(daemon.solve(job)) == pytest.approx(-0.4**2 / 4)


def test_bodies_that_inherit_different_sources_are_refused(daemon):
    job = with_a_far_charge({"level_set": "x", "inside": {"source": 10}},
                            {"level_set": "hypot(abs(x)-0.5,y)-0.3"})
    assert daemon.post("/v1/solve", job).expect(422).json()["pointer"] == "/interfaces/1"


@pytest.mark.parametrize("x, more", [
    (0.8, {"reaction": 3}), (0.8, {"boundary": {"dirichlet": 0, "periodic": ["y"]}}), (0.5, {})])
def test_a_conductor_beside_a_charge_reports_its_own(daemon, x, more):
    """The charge's known part has a flux into it: in salt, when cut off, and with an image."""
    result = daemon.solve({
        "grid": {"min": [-1, -1], "max": [1, 1], "shape": [49, 49]}, "boundary": {"dirichlet": 0},
        "interfaces": [{"level_set": "hypot(x, y) - 0.45", "conductor": {"charge": 0.5}}],
        "charges": [[x, 0.02, 1]], "report": {"integrals": True}, "outputs": [], **more})
    assert result["solver"]["order"] == 4
    assert result["integrals"]["interfaces"][0]["flux"] == pytest.approx(-0.5, abs=1e-3)
