"""Integrals, surfaces and gradients of the high-order scheme, against known values."""
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp

from manufactured import (AXES, NORMALS, PLATES, Body, Case, ball, codes, coordinates, text,
                          two_media, unit_grid, x, y, z)
from quadrature import Ball, Layer, at, errors, exact_integrals, gradient

INTEGRALS = {"report": {"integrals": True}}
NODES = {2: (33, 65), 3: (19, 37)}


def shape_of(kind, dim):
    shift = np.random.default_rng(dim).uniform(-0.02, 0.02, dim)
    if kind == "ball":
        return Ball(0.3, 0.5 + shift)
    return Layer(0.47 + shift[0] + 0.1 * sp.sin(5 * x) + 0.2 * z * z * (dim - 2), dim)


def assert_order(coarse, fine, order, limit):
    """A single error may be small by chance, so the order is that of the greatest."""
    before, after = max(coarse.values()), max(fine.values())
    assert after < min(before / 2**(order - 0.5), limit), (coarse, fine)


@pytest.mark.parametrize("kind, dim, beta, order", [
    *((kind, 2, *more) for kind in ("ball", "layer")
      for more in ((1, 4), (1e9, 4), (1e-9, 4), (1, 6))),
    ("ball", 3, 1e9, 4), ("layer", 3, 1e-9, 4), ("ball", 3, 1, 6), ("layer", 3, 1, 6)])
def test_integrals_have_the_schemes_order(daemon, kind, dim, beta, order):
    shape = shape_of(kind, dim)
    case = two_media(shape.level_set(), max(beta, 1), max(1 / beta, 1), dim)
    exact = exact_integrals(case, case.bodies[0], shape, dim)
    results = [daemon.solve({**case.job(n, order=order), **INTEGRALS}) for n in NODES[dim]]
    found = [errors(result["integrals"], exact) for result in results]
    assert not codes(results[1])
    if (kind, dim, order) == ("ball", 3, 6):
        # The walls' share of the energy's error changes sign between these grids, and has no order.
        assert max(each.pop("regions.energy") * (n - 1)**6 for each, n in zip(found, NODES[3])) < 50
    if beta == 1e9 and kind == "layer":  # its wall data, 2 + 1e-9 sin, hold only seven digits
        assert max(found[1].values()) < 1e-4
    else:
        assert_order(*found, order, {4: 3e-6, 6: 1e-7}[order])


def normal_slope(u):
    return sum(u.diff(axis) * n for axis, n in zip(AXES[:2], NORMALS))


def medium(u, beta=1, reaction=0):
    beta = sp.sympify(beta)
    source = sum((beta * u.diff(axis)).diff(axis) for axis in AXES) - reaction * u
    return SimpleNamespace(u=u, beta=beta, job={"beta": text(beta), "reaction": text(reaction),
                                                "source": text(source)})


OUTER, INNER = sp.cos(x) * sp.sin(2 * y), sp.exp(x) * y
FEATURES = {
    "varying beta": (medium(OUTER, sp.exp(-y)), medium(INNER, 4 + x * y), 0),
    "varying beta 1e4:1": (medium(OUTER, 2 + x), medium(1 + INNER / 10**4, 10**4 * (2 + y)), 0),
    "reaction": (medium(OUTER, 3, 40), medium(INNER, 1, 7), 0),
    "resistance": (medium(OUTER), medium(INNER, 10), 0.3)}


@pytest.mark.parametrize("feature", FEATURES)
def test_integrals_of_the_wider_equation(daemon, feature):
    outer, inner, resistance = FEATURES[feature]
    shape, flux = shape_of("ball", 2), outer.beta * normal_slope(outer.u)
    job = {**outer.job, **INTEGRALS, "boundary": {"dirichlet": text(outer.u)}, "interfaces": [{
        "level_set": text(shape.level_set()), "inside": inner.job, "resistance": resistance,
        "jump": text(outer.u - inner.u - resistance * flux),
        "flux_jump": text(flux - inner.beta * normal_slope(inner.u))}]}
    exact = exact_integrals(outer, inner, shape, 2)
    assert_order(*(errors(daemon.solve({**job, "grid": unit_grid(n)})["integrals"], exact)
                   for n in (41, 81)), 4, 1e-6)


def test_one_beta_may_jump_at_the_interface(daemon):
    outer, inner, _ = FEATURES["varying beta"]
    shape = shape_of("ball", 2)
    beta = f"if({shape.level_set()} <= 0, {inner.beta}, {outer.beta})"
    flux_jump = outer.beta * normal_slope(outer.u) - inner.beta * normal_slope(inner.u)
    job = {**outer.job, **INTEGRALS, "beta": beta, "boundary": {"dirichlet": text(outer.u)},
           "interfaces": [{"level_set": text(shape.level_set()), "jump": text(outer.u - inner.u),
                           "flux_jump": text(flux_jump), "inside": {**inner.job, "beta": beta}}]}
    exact = exact_integrals(outer, inner, shape, 2)
    assert_order(*(errors(daemon.solve({**job, "grid": unit_grid(n)})["integrals"], exact)
                   for n in (41, 81)), 4, 1e-6)


@pytest.mark.parametrize("condition", [
    {"dirichlet": text(OUTER)}, {"neumann": text(-normal_slope(OUTER))},
    {"robin": {"alpha": 2, "value": text(2 * OUTER - normal_slope(OUTER))}}])
@pytest.mark.parametrize("kind", ["ball", "layer"])
def test_integrals_around_a_body(daemon, kind, condition):
    shape, outer = shape_of(kind, 2), medium(OUTER)
    exact = exact_integrals(outer, medium(0 * x), shape, 2)
    exact["regions"][1] = {"volume": exact["regions"][1]["volume"]}
    job = {**outer.job, **INTEGRALS, "boundary": {"dirichlet": text(OUTER)},
           "interfaces": [{"level_set": text(shape.level_set()), **condition}]}
    assert_order(*(errors(daemon.solve({**job, "grid": unit_grid(n)})["integrals"], exact)
                   for n in (41, 81)), 4, 1e-6)


def test_a_conductor_carries_its_charge_to_the_walls(daemon):
    found = daemon.solve({
        "grid": unit_grid(49), "boundary": {"dirichlet": "x"}, **INTEGRALS,
        "interfaces": [{"level_set": text(ball(0.2, 0.41, 0.52)), "conductor": {"charge": 3}}]})
    walls, (body,) = found["integrals"]["walls"], found["integrals"]["interfaces"]
    leaving = sum(wall["flux"] for wall in walls.values())
    assert [body["flux"], leaving] == pytest.approx([-3, -3], 1e-12)


@pytest.mark.parametrize("beta", [1e-9, 7, 1e9])
def test_fluxes_balance_to_rounding(daemon, beta):
    """One body floats, and one lies on each plate. The energy is half the flux."""
    discs = [ball(0.17, 0.52, 0.47), ball(0.2, 0, 0.6), ball(0.2, 1, 0.35)]
    level_set = "min({})".format(", ".join(map(text, discs)))
    result = daemon.solve({"grid": unit_grid(97), "boundary": PLATES, **INTEGRALS,
                           "interfaces": [{"level_set": level_set, "inside": {"beta": beta}}]})
    walls, regions = result["integrals"]["walls"], result["integrals"]["regions"]
    assert walls["x_max"]["flux"] == pytest.approx(-walls["x_min"]["flux"], 1e-12)
    assert 2 * sum(r["energy"] for r in regions) == pytest.approx(walls["x_max"]["flux"], 2e-5)
    mean_flux = sum(r["volume"] * r["mean_flux"][0] for r in regions)
    assert mean_flux == pytest.approx(walls["x_max"]["flux"], 2e-5) and not codes(result)


@pytest.mark.parametrize("beta", [5, 1e9])
def test_a_body_may_lie_across_periodic_seams(daemon, beta):
    def solve(a, b):
        offsets = [f"(sin(pi*({axis} - {centre}))/pi)^2" for axis, centre in zip("xy", (a, b))]
        result = daemon.solve({
            "grid": unit_grid(65), "boundary": {"periodic": ["x", "y"]},
            "report": {"integrals": True, "conductivity": ["x"]},
            "interfaces": [{"level_set": "{} + {} - 0.05".format(*offsets),
                            "inside": {"beta": beta}}]})
        found = result["integrals"]
        return [result["conductivity"]["tensor"][0][0], found["walls"]["x_max"]["flux"],
                2 * sum(r["energy"] for r in found["regions"]), found["interfaces"][0]["area"]]
    middle = solve(0.5, 0.5)
    assert middle[1:3] == pytest.approx([middle[0]] * 2, 2e-5)
    for centre in np.random.default_rng(2).uniform(-0.15, 0.15, (3, 2)):
        assert solve(*centre) == pytest.approx(middle, 1e-4)


def in_a_field(dim, beta, nodes):
    """(job, the uniform flux within the ball)"""
    shape = shape_of("ball", dim)
    along, k = x - shape.centre[0], (beta - 1) / (beta + dim - 1)
    distance = sp.sqrt(shape.level_set() + shape.radius**2)
    job = {"grid": unit_grid(nodes, dim),
           "boundary": {"dirichlet": text(7 + along * (1 - k * (shape.radius / distance)**dim))},
           "interfaces": [{"level_set": text(shape.level_set()), "inside": {"beta": beta}}]}
    return job, np.eye(dim)[0] * beta * dim / (beta + dim - 1)


@pytest.mark.parametrize("dim, beta", [(2, 100), (2, 1e5), (2, 1e9), (3, 1e9)])
def test_the_flux_in_a_body_of_high_beta_has_relative_accuracy(daemon, dim, beta):
    cells = {2: 64, 3: 32}[dim]
    job, flux = in_a_field(dim, beta, cells + 1)
    limit = 30 * flux[0] / (0.3 * cells)**4  # as for a difference of the dipole outside
    result = daemon.solve({**job, **INTEGRALS, "outputs": ["flux", "region"],
                           "probes": [[0.5] * dim, [0.76] + [0.5] * (dim - 1)]})
    fields = {name: np.array(values) for name, values in result["fields"].items()}
    assert abs(fields["flux"][fields["region"] == 1] - flux).max() < limit
    assert abs(beta * np.array([p["gradient"] for p in result["probes"]]) - flux).max() < limit
    assert abs(result["integrals"]["regions"][1]["mean_flux"] - flux).max() < limit / 5
    assert not codes(result)


@pytest.mark.parametrize("betas", [(1e7, 1), (1e4, 1e9)])
def test_the_field_within_a_shell(daemon, betas):
    """A cavity that a shell shields, and a core that conducts better still."""
    (shell, core), a, b, r2 = betas, 0.2, 0.36, ball(0, 0.51, 0.49)
    uniform, dipole = (shell + core) / (2 * shell), (shell - core) / (2 * shell) * a * a
    value, slope = uniform + dipole / b**2, shell * (uniform - dipole / b**2)
    within = 2 / (value + slope)
    outside = (x - 0.51) * (1 + (value - slope) / (value + slope) * b * b / r2)
    result = daemon.solve({
        "grid": unit_grid(81), "boundary": {"dirichlet": text(outside)}, "probes": [[0.55, 0.4]],
        "interfaces": [{"level_set": text(r2 - radius**2), "inside": {"beta": beta}}
                       for radius, beta in zip((b, a), betas)]})
    assert np.array(result["probes"][0]["gradient"]) / within == pytest.approx([1, 0], abs=1e-4)


def test_a_body_of_high_beta_that_reacts_keeps_its_gradient(daemon):
    outer, inner = medium(OUTER), medium(3 + INNER / 10**8, 10**8, 5)
    result = daemon.solve({
        "grid": unit_grid(65), **outer.job, "boundary": {"dirichlet": text(OUTER)},
        "probes": [[0.6, 0.4]], "interfaces": [{
            "level_set": text(ball(0.3, 0.51, 0.48)), "inside": inner.job,
            "jump": text(outer.u - inner.u), "flux_jump": text(normal_slope(OUTER - INNER))}]})
    exact = gradient(INNER, np.array([[0.6, 0.4]]))[0]
    assert 1e8 * np.array(result["probes"][0]["gradient"]) == pytest.approx(exact, 1e-4)


def surface_of(daemon, job):
    (surface,) = daemon.solve({**job, "outputs": ["surface"]})["fields"]["surface"]
    return surface, np.array(surface["vertices"]), np.array(surface["elements"])


def loose_ends(elements):
    """The vertices or directed edges that no neighbour matches."""
    if elements.shape[1] == 2:
        return list((Counter(elements[:, 0]) - Counter(elements[:, 1])).elements())
    edges = Counter((t[i], t[i - 1]) for t in elements.tolist() for i in range(3))
    return [edge[0] for edge, count in edges.items() if count != 1 or edges[edge[::-1]] != 1]


@pytest.mark.parametrize("kind, dim", [("ball", 2), ("layer", 2), ("ball", 3), ("layer", 3)])
def test_the_surface_has_both_sides_at_full_order(daemon, kind, dim):
    level_set = shape_of(kind, dim).level_set()
    case, found = two_media(level_set, 1e6, 1, dim), []
    for nodes in NODES[dim]:
        surface, points, elements = surface_of(daemon, case.job(nodes))
        normals = gradient(level_set, points)
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        gaps = [0]
        for side, own in (("outside", case), ("inside", case.bodies[0])):
            flux = own.beta * (gradient(own.u, points) * normals).sum(1)
            gaps += [*(surface[f"value_{side}"] - at(own.u, points)),
                     *(surface[f"flux_{side}"] - flux)]
        found.append(np.abs(gaps).max())
    assert found[1] < found[0] / 2**3.5 and found[1] < 1e-5
    assert abs(at(level_set, points)).max() < 1e-10
    on_wall = (abs(points - 0.5) == 0.5).any(1)
    assert on_wall[loose_ends(elements)].all()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_surface_through_nodes_is_closed_and_faces_outwards(daemon, dim):
    level_set = ball(5 / 16, *[0.5] * dim)
    job = Case(x, [Body(level_set, x * y)], dim=dim).job(17)
    assert (at(level_set, np.stack(coordinates(job["grid"]), -1).reshape(-1, dim)) == 0).any()
    _, points, elements = surface_of(daemon, job)
    volumes = np.linalg.det(points[elements] - 0.5) / (2 if dim == 2 else 6)
    assert not loose_ends(elements) and volumes.min() > 1e-9
    assert volumes.sum() == pytest.approx(np.pi * (5 / 16)**dim * (dim + 1) / 3, 0.03)


def test_reports_do_not_depend_on_the_threads(start_daemon):
    job = {**in_a_field(3, 1e5, 25)[0], **INTEGRALS, "outputs": ["flux", "surface"]}
    one, many = (start_daemon("--threads", count).solve(job) for count in (1, 3))
    assert one["integrals"] == many["integrals"] and one["fields"] == many["fields"]


@pytest.mark.parametrize("shape, order", [((49, 49), 4), ((41, 65), 4), ((49, 49), 6)])
def test_a_capacitance_agrees_with_the_integrals(daemon, shape, order):
    """The one sums the stencils' links, and the other the flux at Gauss points."""
    result = daemon.solve({
        "grid": unit_grid(shape), "beta": 3, "boundary": {"periodic": ["x"], "dirichlet": 0},
        "solver": {"order": order}, "report": {"integrals": True, "capacitance": True},
        "interfaces": [{"level_set": "(sin(pi*(x - 0.1))/pi)^2 + (y - 0.48)^2 - 0.04",
                        "dirichlet": 1}]})
    flux = result["integrals"]["interfaces"][0]["flux"]
    assert result["capacitance"]["matrix"] == [[pytest.approx(-flux, 1e-5)]]
