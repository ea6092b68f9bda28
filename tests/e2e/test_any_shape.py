"""Order 2 on corners, gaps, films, wires and junctions, shifted against the grid."""
import numpy as np
import pytest

from manufactured import PLATES, codes, coordinates, unit_grid

SEEDS = range(3)


def body(level_set, beta, **more):
    return {"level_set": level_set, "inside": {"beta": beta}, **more}


def job(shape, *interfaces, dim=2, **more):
    return {"grid": unit_grid(shape, dim), "interfaces": list(interfaces), "boundary": PLATES,
            "solver": {"order": 2}, "report": {"integrals": True}, "outputs": [], **more}


def conductivity(daemon, shape, *interfaces, **more):
    result = daemon.solve(job(shape, *interfaces, report={"conductivity": ["x"]}, **more))
    return result["conductivity"]["tensor"][0][0], result


def current(result):
    return result["integrals"]["walls"]["x_max"]["flux"]


def severities(result, code):
    return {warning["severity"] for warning in result["warnings"] if warning["code"] == code}


def wrapped(axis, centre):
    """The distance from a centre along a periodic axis."""
    return f"abs(mod({axis} - {centre} + 0.5, 1) - 0.5)"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("beta", [100, 0.01])
def test_squares_across_the_seams(daemon, beta, seed):
    """Obnosov's formula. Corners hold the order to 4/3."""
    a, b = np.random.default_rng(seed).uniform(size=2)
    square = body(f"max({wrapped('x', a)}, {wrapped('y', b)}) - 0.25", beta)
    found, result = conductivity(daemon, 48, square, boundary={"periodic": ["x", "y"]})
    assert found == pytest.approx(np.sqrt((1 + 3 * beta) / (3 + beta)), rel=2e-3)
    assert not codes(result)


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-7])
def test_gaps_far_thinner_than_a_cell(daemon, gap):
    """Keller's limit for perfect conductors, with its known constant."""
    disc = body(f"hypot(x - 0.5, y - 0.5) - {0.5 - gap / 2}", 1e9)
    found, result = conductivity(daemon, 33, disc, boundary={"periodic": ["x", "y"]})
    assert found == pytest.approx(np.pi * np.sqrt(0.5 / gap) - 1.95, rel=6e-3)
    assert not codes(result)


@pytest.mark.parametrize("dim, shape", [(2, 17), (3, (9, 6, 7))])
@pytest.mark.parametrize("middle, width", [(0.53, 1e-2), (0.4871, 1e-6), (0.5005, 1e-3)])
@pytest.mark.parametrize("form", ["abs(x - {0}) - {1}", "(x - {0})^2 - {1}^2"])
def test_a_flat_film_is_exact(daemon, dim, shape, middle, width, form):
    result = daemon.solve(job(shape, body(form.format(middle, width / 2), width), dim=dim))
    assert current(result) == pytest.approx(1 / (2 - width), rel=1e-4) and not codes(result)


def test_several_films_in_one_cell(daemon):
    films = ", ".join(f"abs(x - {at})" for at in (0.51, 0.53, 0.55))
    result = daemon.solve(job(17, body(f"min({films}) - 5e-4", 1e-3)))
    assert current(result) == pytest.approx(1 / (4 - 3e-3), rel=1e-5)


@pytest.mark.parametrize("beta", [1e-4, 1e4])
def test_a_curved_film_thinner_than_its_facets_sag(daemon, beta):
    """A shell of a hundredth of a cell in a uniform field, against the coated cylinder."""
    a, b, r = 0.3, 0.3002, "hypot(x - 0.513, y - 0.496)"
    share = (a / b)**2 * (1 - beta) / (1 + beta)
    shell = beta * (1 + share) / (1 - share)
    dipole = b**2 * (shell - 1) / (shell + 1)
    result = daemon.solve(job(41, body(f"abs({r} - {(a + b) / 2}) - {(b - a) / 2}", beta),
                              boundary={"dirichlet": f"(x - 0.513)*(1 - {dipole}/{r}^2)"},
                              probes=[[0.9, 0.496]]))
    assert result["probes"][0]["value"] == pytest.approx(0.387 - dipole / 0.387, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["{r} - {radius}", "0.5 - exp(-log(2)*({r}/{radius})^2)"])
def test_an_electrode_far_smaller_than_a_cell(daemon, seed, form):
    a, b = np.random.default_rng(seed).uniform(0.4, 0.6, 2)
    r, radius = f"hypot(x - {a}, y - {b})", 1e-3
    speck = {"level_set": form.format(r=r, radius=radius), "dirichlet": np.log(radius)}
    result = daemon.solve(job(33, speck, boundary={"dirichlet": f"log({r})"}))
    assert result["integrals"]["interfaces"][0]["flux"] == pytest.approx(2 * np.pi, rel=0.03)
    assert not codes(result)


def test_a_slanted_wire_carries_its_current(daemon):
    wire = body("hypot(y - 0.41 - 0.13*x, z - 0.57 + 0.09*x) - 0.02", 1e6)
    result = daemon.solve(job(9, wire, dim=3))
    exact = 1e6 * np.pi * 0.02**2 / (1 + 0.13**2 + 0.09**2)
    assert current(result) == pytest.approx(exact, rel=0.1)


def test_a_wire_too_fine_to_find_draws_a_warning(daemon):
    wire = body("hypot(y - 0.41 - 0.13*x, z - 0.57 + 0.09*x) - 1e-5", 1e9)
    assert severities(daemon.solve(job(5, wire, dim=3)), "under_resolved") == {"major"}


@pytest.mark.parametrize("beta, severity", [(10, set()), (1e4, {"major"})])
def test_a_checkerboard_is_right_or_warns(daemon, beta, severity):
    found, result = conductivity(daemon, 40, body("(x - 0.5)*(y - 0.5)", beta))
    assert severities(result, "under_resolved") == severity
    assert severity or found == pytest.approx(np.sqrt(beta), rel=0.01)


def test_a_wild_formula_warns_and_stays_between_its_betas(daemon):
    result = daemon.solve(job(65, body("sin(3000*x + 7*y)*sin(2000*y*y) - 0.1", 5)))
    assert severities(result, "under_resolved") == {"major"} and 1 < current(result) < 5


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("beta", [1e9, 1e-9])
def test_flux_is_conserved_at_any_contrast(daemon, seed, beta):
    """Overlapping discs, of which some cross the walls."""
    discs = np.random.default_rng(seed).uniform([0, 0, 0.05], [1, 1, 0.17], (14, 3))
    union = "min(" + ", ".join(f"hypot(x - {a}, y - {b}) - {r}" for a, b, r in discs) + ")"
    result = daemon.solve(job(41, body(union, beta), outputs=["solution"]))
    walls, u = result["integrals"]["walls"], np.array(result["fields"]["solution"])
    assert walls["x_min"]["flux"] == pytest.approx(-current(result), rel=1e-7)
    assert 2 * sum(r["energy"] for r in result["integrals"]["regions"]) == \
        pytest.approx(current(result), rel=1e-6)
    assert -1e-3 < u.min() and u.max() < 1 + 1e-3


@pytest.mark.parametrize("dim, shape", [(2, 24), (3, 8)])
def test_covers_displace_what_they_cross(daemon, dim, shape):
    """Four blocks whose betas are products conduct like layers in series, side by side."""
    blocks = [body("x - 0.4", 2), body("y - 0.3", 5, covers=True),
              body("max(x - 0.4, y - 0.3)", 10, covers=True)]
    result = daemon.solve(job(shape, *blocks, dim=dim))
    assert current(result) == pytest.approx((0.7 + 0.3 * 5) / (0.4 / 2 + 0.6), rel=1e-6)
    volumes = [region["volume"] for region in result["integrals"]["regions"]]
    assert volumes == pytest.approx([0.42, 0.28, 0.18, 0.12], abs=2e-3)


def test_crossing_needs_covers_and_lowers_the_order(daemon):
    crossing = job(33, body("x - 0.4", 2), body("hypot(x - 0.5, y - 0.5) - 0.3", 5), solver={})
    assert "covers" in daemon.post("/v1/solve", crossing).expect(422).json()["detail"]
    crossing["interfaces"][1]["covers"] = True
    assert daemon.solve(crossing)["solver"]["order"] == 2


@pytest.mark.parametrize("edge", [0.5, 0.537])
def test_surfaces_that_coincide_each_keep_their_conditions(daemon, edge):
    left = body(f"x - {edge}", 2, resistance=0.25)
    right = body(f"{edge} - x", 4, resistance=0.5, jump=0.2)
    result = daemon.solve(job(17, left, right))
    assert current(result) == pytest.approx(1.2 / (edge / 2 + (1 - edge) / 4 + 0.75), rel=1e-7)


def test_bodies_that_overlap_a_little_are_taken_to_touch(daemon):
    left, right = body("x - 0.54", 2, resistance=0.25), body("0.52 - x", 4, resistance=0.5)
    result = daemon.solve(job(17, left, right))
    assert current(result) == pytest.approx(1 / (0.52 / 2 + 0.48 / 4 + 0.75), rel=1e-7)


def test_a_surface_in_the_seam(daemon):
    layer = body("-sin(2*pi*x)", 4, resistance=0.1)
    found, _ = conductivity(daemon, 18, layer, boundary={"periodic": ["x", "y"]})
    assert found == pytest.approx(1 / (0.5 / 4 + 0.5 + 0.2), rel=1e-7)


def test_a_body_with_no_node_inherits_from_what_is_around_it(daemon):
    film = {"level_set": "abs(x - 0.3) - 1e-3", "inside": {"source": 0}}
    result = daemon.solve(job(9, body("x - 0.7", 1e-3), film, probes=[[0.3, 0.4]]))
    assert current(result) == pytest.approx(1 / (700 + 0.3), rel=1e-7) and not codes(result)
    assert result["probes"][0]["region"] == 2


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("interfaces", [
    [body("x*x - x + 0.2501", 3)], [body("x - 2", 3)],
    [body("hypot(x - 0.5, y - 0.5) - 0.1", 3),
     body("hypot(x - 0.5, y - 0.5) - 0.3", 1, covers=True)]])
def test_an_interface_that_is_nowhere_is_named(daemon, interfaces, order):
    warnings = daemon.solve(job(17, *interfaces, solver={"order": order}))["warnings"]
    assert [w["interface"] for w in warnings if w["code"] == "no_interface"] == [0]


def test_probes_take_their_own_side_however_near(daemon):
    angles = np.linspace(0, 6, 23)
    rings = [0.5 + r * np.stack([np.cos(angles), np.sin(angles)], 1)
             for r in (0.3 - 1e-6, 0.3 + 1e-6)]
    disc = {"level_set": "hypot(x - 0.5, y - 0.5) - 0.3", "jump": -5}
    result = daemon.solve(job(17, disc, boundary={"dirichlet": "x"},
                              probes=np.concatenate(rings).tolist()))
    expected = np.concatenate([rings[0][:, 0] + 5, rings[1][:, 0]])
    assert [probe["value"] for probe in result["probes"]] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("form", ["samples", "rotated", "mask"])
def test_a_square_from_samples(daemon, form):
    own = unit_grid(49)
    x, y = coordinates(own)
    phi = np.maximum(abs(x - 0.5), abs(y - 0.5)) - 0.25
    level_set = {"file": "phi.npy", "grid": own}
    if form == "rotated":
        level_set["grid"] = {**own, "origin": [1, 0], "directions": [[0, 1], [-1, 0]]}
    if form == "mask":
        level_set["grid"] = {"min": [1 / 96] * 2, "max": [95 / 96] * 2}
        phi = np.pad(np.ones((24, 24), bool), 12)
    result = daemon.solve(job(44, body(level_set, 100), report={"conductivity": ["x"]}),
                          {"phi.npy": phi})
    assert result["conductivity"]["tensor"][0][0] == \
        pytest.approx(np.sqrt(301 / 103), rel=0.015 if form == "mask" else 4e-3)


def test_both_solvers_and_any_threads_agree(daemon, start_daemon):
    ridge = body("max(abs(x - 0.45), y - 0.4 + 0.2*z) - 0.21", 1e3, jump="y")
    task = job(9, ridge, dim=3, source="x*z", outputs=["solution", "flux"])
    threaded = [start_daemon("--threads", str(n)).solve(task) for n in (1, 3)]
    assert all(threaded[0][key] == threaded[1][key] for key in ("fields", "integrals"))
    direct = daemon.solve({**task, "solver": {"order": 2, "linear": "superlu"}})
    assert direct["solver"]["linear"] == "superlu"
    assert np.allclose(direct["fields"]["solution"], threaded[0]["fields"]["solution"], 0, 1e-6)
