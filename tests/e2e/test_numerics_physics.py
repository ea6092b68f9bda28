"""Jumps in beta, every kind of wall, and interfaces that meet walls."""
import numpy as np
import pytest
import sympy as sp

from manufactured import (ALL_NEUMANN, Body, Case, ball, codes, order, text, two_media, unit_grid,
                          x, y)

DISC, BALL = ball(0.29, 0.52, 0.47), ball(0.29, 0.52, 0.47, 0.51)


def refine(daemon, case, sizes=None, **solver):
    sizes = sizes or {2: (33, 65), 3: (19, 37)}[case.dim]
    return [daemon.solve(case.job(n, **solver)) for n in sizes]


@pytest.mark.parametrize("inside, outside", [(80, 1), (1, 816), (1e9, 1), (1, 1e9), (2, 1)])
@pytest.mark.parametrize("dim", [2, 3])
def test_fourth_order_at_any_contrast(daemon, dim, inside, outside):
    coarse, fine = refine(daemon, two_media({2: DISC, 3: BALL}[dim], inside, outside, dim))
    assert order(coarse, fine) > 3.6 and fine["errors"]["linf"] < 2e-7
    assert 0 < fine["solver"]["iterations"] <= 20 and not codes(fine)


def test_iterations_do_not_grow_with_the_grid(daemon):
    counts = [r["solver"]["iterations"] for r in refine(daemon, two_media(DISC, 1e6), (65, 513))]
    assert counts[1] <= counts[0] + 4


def test_sixth_order_with_a_jump_in_beta(daemon):
    assert order(*refine(daemon, two_media(DISC, 80), (25, 49), order=6)) > 5.5


@pytest.mark.parametrize("linear", ["transform", "superlu"])
@pytest.mark.parametrize("betas", [(1e9, 1, 1e9), (1e3, 1e6, 1e9), (1e-4, 1, 1e-4)])
def test_floating_layers(daemon, betas, linear):
    least, radii = min(1, *betas), (0.42, 0.28, 0.14)
    bodies = [Body(ball(radius, 0.51, 0.48), k + sp.sin(x + k * y) * least / beta, beta,
                   within=k - 1 if k else None)
              for k, (radius, beta) in enumerate(zip(radii, betas))]
    result = daemon.solve(Case(sp.cos(x - y) * least, bodies).job(81, linear=linear))
    assert result["errors"]["linf"] < 1e-8 and result["solver"]["linear"] == linear


def test_many_floating_bodies_in_one_level_set(daemon):
    rng = np.random.default_rng(2)
    centres = (np.indices((6, 6)).reshape(2, -1).T + 0.5 + rng.uniform(-0.1, 0.1, (36, 2))) / 6
    case = two_media(DISC, 1e7)
    job = case.job(257)
    outer, inner = case.u, case.bodies[0].u
    job["interfaces"][0].update(
        level_set="min(" + ", ".join(f"hypot(x - {a}, y - {b})" for a, b in centres) + ") - 0.05",
        jump=text(outer - inner),
        flux_jump={"vector": [text((outer - 1e7 * inner).diff(a)) for a in (x, y)]})
    result = daemon.solve({**job, "boundary": {"dirichlet": text(outer)}})
    assert result["errors"]["linf"] < 1e-9 and result["solver"]["iterations"] < 40


@pytest.mark.parametrize("dim, n", [(2, 49), (3, 15)])
@pytest.mark.parametrize("walls", [{}, ALL_NEUMANN])
def test_superlu_and_the_iteration_agree(daemon, dim, n, walls):
    case = two_media({2: DISC, 3: BALL}[dim], 1e4, 1, dim, **walls)
    a, b = (daemon.field({**case.job(n, linear=linear), "outputs": ["solution"]})
            for linear in ("superlu", "transform"))
    assert abs(a - b).max() < 1e-9


@pytest.mark.parametrize("beta", [1, 100])
@pytest.mark.parametrize("dim, walls", [
    (2, {"x_min": "neumann", "y_min": "neumann"}), (2, {"x_max": 2, "y_max": 1e6, "y_min": 1e-3}),
    (2, ALL_NEUMANN), (3, {"x_min": "neumann", "y_min": 0.5, "z_min": 3, "z_max": "neumann"}),
    (3, {"x_max": 1e7, "y_max": 1e7, "z_max": 1e7})])
def test_walls_keep_fourth_order(daemon, dim, walls, beta):
    coarse, fine = refine(daemon, two_media({2: DISC, 3: BALL}[dim], beta, 1, dim, **walls))
    assert order(coarse, fine) > 3.6 and not codes(fine)


@pytest.mark.parametrize("beta", [1, 1e6, 1e-6])
@pytest.mark.parametrize("periodic", ["x", "xy"])
def test_a_body_across_periodic_seams(daemon, periodic, beta):
    s, t = sp.sin(sp.pi * (x - 0.03)), sp.sin(sp.pi * (y - (0.45 if periodic == "x" else 0.98)))
    wave, least = sp.sin(2 * sp.pi * x) * sp.cos(2 * sp.pi * y), min(beta, 1)
    case = Case(wave * least, [Body(s**2 + t**2 - 0.5, 1 + s**2 * least / beta, beta)],
                walls={f"{axis}_min": "periodic" for axis in periodic})
    coarse, fine = refine(daemon, case, (49, 97))
    assert order(coarse, fine) > 3.6 and not codes(fine)


def test_a_level_set_must_be_periodic_too(daemon):
    job = {"grid": unit_grid(33), "boundary": {"periodic": ["x"], "dirichlet": 0},
           "interfaces": [{"level_set": text(ball(0.2, 0.05, 0.5))}]}
    assert "periodic" in daemon.post("/v1/solve", job).expect(422).json()["detail"]


@pytest.mark.parametrize("beta", [1, 30])
def test_unbalanced_fluxes_draw_a_warning(daemon, beta):
    job = {**two_media(DISC, beta, **ALL_NEUMANN).job(49), "outputs": ["solution"]}
    job["interfaces"][0]["flux_jump"] += " + 0.05"
    result = daemon.solve(job)
    assert "incompatible" in codes(result)
    assert abs(np.mean(result["fields"]["solution"])) < 1e-12


DROP = ball(0.3, 0.52, 0.1)


@pytest.mark.parametrize("beta", [1, 1e6, 1e-3])
@pytest.mark.parametrize("level_set, dim", [(DROP, 2), (y - 0.5, 2), (x + 0.9 * y - 0.95, 2),
                                            (ball(0.3, 0.52, 0.47, 0.1), 3)])
def test_full_order_at_dirichlet_walls(daemon, level_set, dim, beta):
    coarse, fine = refine(daemon, two_media(level_set, beta, 1, dim))
    assert order(coarse, fine) > 3.6 and not codes(fine)


@pytest.mark.parametrize("beta", [1, 1e6])
@pytest.mark.parametrize("kind", ["neumann", 2])
def test_a_drop_on_a_flux_wall(daemon, kind, beta):
    results = refine(daemon, two_media(DROP, beta, y_min=kind), (49, 193))
    assert order(*results) / 2 > 2 and not codes(results[1])


@pytest.mark.parametrize("n", [21, 22])
def test_a_two_layer_channel_is_exact(daemon, n):
    """With 21 nodes the interface lies on a grid line."""
    low, high = y / 1000, y - 0.5 + 0.0005
    result = daemon.solve({
        "grid": unit_grid(n), "exact": text(high),
        "boundary": {"neumann": 0, "y_min": {"dirichlet": 0}, "y_max": {"neumann": 1}},
        "interfaces": [{"level_set": "y - 0.5", "inside": {"beta": 1000, "exact": text(low)}}]})
    assert result["errors"]["linf"] < 1e-11 and not codes(result)


def test_a_film_thinner_than_a_cell_still_resists(daemon):
    """0.002 of beta 0.002 resists as much as the rest of the box."""
    result = daemon.solve({
        "grid": unit_grid(33), "probes": [[0.4, 0.25]],
        "boundary": {"neumann": 0, "y_min": {"dirichlet": 0}, "y_max": {"dirichlet": 2}},
        "interfaces": [{"level_set": "y - 0.516", "inside": {"beta": 0.002}},
                       {"level_set": "y - 0.514", "inside": {"beta": 1}}]})
    assert abs(result["probes"][0]["value"] - 0.25) < 1e-3 and "under_resolved" in codes(result)


@pytest.mark.parametrize("gap", [0.001, 0.01, 0.025])
@pytest.mark.parametrize("betas", [(80, 5), (1e6, 1e-6), (1e9, 1e9)])
def test_bodies_that_nearly_touch(daemon, gap, betas):
    def solve(n):
        return daemon.solve({"grid": unit_grid(n), "boundary": {"dirichlet": "x"}, "interfaces": [
            {"level_set": text(ball(0.2, 0.503 + side * (0.2 + gap / 2), 0.49)),
             "inside": {"beta": beta}} for side, beta in zip((-1, 1), betas)]})
    coarse, fine = solve(65), solve(257)
    gaps = np.array(coarse["fields"]["solution"]) - np.array(fine["fields"]["solution"])[::4, ::4]
    assert np.sqrt(np.mean(gaps**2)) < 0.02
    assert abs(gaps).max() < 1e-3 or "under_resolved" in codes(coarse)


@pytest.mark.parametrize("beta", [1, 100])
@pytest.mark.parametrize("level_set, dim", [(x - 0.004, 2), (y - 0.004, 2), (y - 0.004, 3)])
def test_a_coating_within_a_cell_of_the_wall(daemon, level_set, dim, beta):
    walls = {f"{axis}_min": "neumann" for axis in "xyz"[:dim] if beta == 1}
    case = two_media(level_set, beta, 1, dim, **walls)
    assert order(*refine(daemon, case, (17, 33))) > 3.4


def test_weak_robin_walls_keep_the_accuracy(daemon):
    case = two_media(DISC, 1e-3, **dict.fromkeys(ALL_NEUMANN, 1e-6))
    assert daemon.solve(case.job(129))["errors"]["linf"] < 5e-6


def test_a_conductor_that_is_barely_held_draws_a_warning(daemon):
    case = two_media(y - 0.43, 1e9, x_min="neumann", x_max="neumann", y_min=1e-9)
    assert codes(daemon.solve(case.job(33))) == {"ill_conditioned"}
