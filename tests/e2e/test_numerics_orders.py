"""Orders of accuracy with one beta, and what must not change the answer."""
import numpy as np
import pytest
import sympy as sp

from manufactured import (Body, Case, ball, codes, coordinates, order, sample, text, two_media,
                          unit_grid, x, y, z)

DISC, BALL = ball(0.29, 0.52, 0.47), ball(0.29, 0.52, 0.47, 0.51)
SHAPE = {2: DISC, 3: BALL}
SCHEMES = {"polynomial": ({}, 4), "sixth": ({"order": 6}, 6)}


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("dim", [2, 3])
def test_order_of_u_and_its_gradient(daemon, dim, scheme, sampled):
    solver, expected = SCHEMES[scheme]
    case, results = two_media(SHAPE[dim], dim=dim), []
    for n in (25, 49):
        job, files = case.sampled(n, **solver) if sampled else (case.job(n, **solver), None)
        job_id = daemon.submit({**job, "outputs": ["gradient"]}, files)
        results.append(daemon.status(job_id, wait=60)["summary"])
    assert order(*results) > expected - 0.4
    assert order(*results, "gradient_linf") > expected - 1.4
    assert not codes(results[1])


@pytest.mark.parametrize("shape", [(33, 129), (321, 17), (17, 33, 65)])
def test_cells_of_any_aspect(daemon, shape):
    case = two_media(SHAPE[len(shape)], dim=len(shape))
    coarse, fine = (daemon.solve(case.job([k * (n - 1) + 1 for n in shape])) for k in (1, 2))
    assert order(coarse, fine) > 3.7


@pytest.mark.parametrize("dim, n", [(2, 65), (3, 17)])
def test_superlu_and_transform_agree(daemon, dim, n):
    case = two_media(SHAPE[dim], dim=dim, x_min="neumann", y_max=2)
    a, b = (daemon.field({**case.job(n, linear=linear), "outputs": ["solution"]})
            for linear in ("superlu", "transform"))
    assert abs(a - b).max() < 1e-11


def test_nested_and_touching_interfaces_in_any_order(daemon):
    case = Case(sp.sin(x + y), [Body(ball(0.35, 0.5, 0.5), x * y + 3),
                                Body(ball(0.15, 0.62, 0.66), sp.exp(x - y), within=0),
                                Body(ball(0.12, 0.36, 0.4), sp.cos(3 * x), within=0)])
    job = {**case.job(97), "outputs": ["region"]}
    forward = daemon.solve(job)
    backward = daemon.solve({**job, "interfaces": job["interfaces"][::-1]})
    assert max(forward["errors"]["linf"], backward["errors"]["linf"]) < 2e-9
    regions = np.array(forward["fields"]["region"])
    assert set(regions.flat) == {0, 1, 2, 3}
    assert (np.array([0, 3, 2, 1])[regions] == backward["fields"]["region"]).all()


def test_crossing_interfaces_are_refused_by_name(daemon):
    job = {"grid": unit_grid(65), "boundary": {"dirichlet": 0},
           "interfaces": [{"name": "oil", "level_set": text(ball(0.2, 0.4, 0.5))},
                          {"name": "air", "level_set": text(ball(0.2, 0.6, 0.5))}]}
    detail = daemon.post("/v1/solve", job).expect(422).json()["detail"]
    assert "oil" in detail and "air" in detail


@pytest.mark.parametrize("beta", [1, 80])
@pytest.mark.parametrize("length, height, medium", [(1e-9, 1e12, 8.85e-12), (1e7, 1e-20, 1e6)])
def test_units_do_not_matter(daemon, length, height, medium, beta):
    def solve(length, height, medium):
        phi = f"{height}*(hypot(x/{length} - 0.5, y/{length} - 0.5) - 0.25)"
        return daemon.field({
            "grid": {"min": [0, 0], "max": [length] * 2, "shape": [49, 49]}, "beta": medium,
            "source": medium / length**2, "boundary": {"dirichlet": f"x/{length}"},
            "interfaces": [{"level_set": f"{phi} + 1e-4*{height}", "jump": f"{length}*kappa",
                            "flux_jump": medium / length, "inside": {"beta": beta * medium}}]})
    assert abs(solve(length, height, medium) - solve(1, 1, 1)).max() < 1e-10


@pytest.mark.parametrize("correction, limit", [("polynomial", 1e-8), ("hermite", 1e-5)])
def test_a_level_set_on_its_own_turned_grid(daemon, correction, limit):
    own = {"min": [-0.4, -0.4], "max": [0.4, 0.4], "shape": [45, 51], "origin": [0.5, 0.5],
           "directions": [[0.8, 0.6], [-0.6, 0.8]]}
    s, t = coordinates(own)
    px, py = 0.5 + 0.8 * s - 0.6 * t - 0.52, 0.5 + 0.6 * s + 0.8 * t - 0.47
    slopes = [2 * (px * a + py * b) for a, b in own["directions"]]
    job = two_media(DISC).job(65, correction=correction)
    job["interfaces"][0]["level_set"] = {"values": (px**2 + py**2 - 0.29**2).tolist(), "grid": own,
                                         "gradient": [slope.tolist() for slope in slopes]}
    assert daemon.solve(job)["errors"]["linf"] < limit


def test_hermite_reads_the_users_gradient(daemon):
    job = two_media(DISC).job(49, correction="hermite")
    errors = []
    for factor in (1, 1.5):
        job["interfaces"][0]["level_set"] = {
            "values": sample(DISC, job["grid"]).tolist(),
            "gradient": [sample(factor * DISC.diff(a), job["grid"]).tolist() for a in (x, y)]}
        errors.append(daemon.solve(job)["errors"]["linf"])
    assert errors[1] > 100 * errors[0]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("beta", [1, 50])
def test_probes_read_their_own_side(daemon, dim, beta):
    case = two_media(SHAPE[dim], beta, dim=dim)
    rays = np.random.default_rng(5).normal(size=(12, dim))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    points = [list(np.array([0.52, 0.47, 0.51][:dim]) + radius * ray)
              for ray in rays for radius in (0.29 - 1e-9, 0.29 + 1e-9)] + [[0] * dim, [1] * dim]
    probes = daemon.solve({**case.job(33), "probes": points})["probes"]
    assert [probe["region"] for probe in probes] == [1, 0] * 12 + [0, 0]
    for point, probe in zip(points, probes):
        u, at = case.bodies[0].u if probe["region"] else case.u, dict(zip((x, y, z), point))
        assert abs(probe["value"] - u.subs(at)) < 2e-7
        assert max(abs(g - u.diff(a).subs(at)) for g, a in zip(probe["gradient"], at)) < 5e-5


@pytest.mark.parametrize("case, n, solver", [
    (two_media(DISC), 65, {}), (two_media(DISC), 70, {}), (two_media(DISC), 49, {"order": 6}),
    (two_media(DISC), 97, {"correction": "hermite"}), (two_media(DISC, 1e6), 65, {}),
    (two_media(DISC, x_min="neumann", y_max=3), 65, {}), (two_media(BALL, 80, dim=3), 41, {})])
def test_the_estimate_brackets_the_error(daemon, case, n, solver):
    errors = daemon.solve(*case.sampled(n, estimate_error=True, **solver))["errors"]
    assert 0.5 < errors["estimated_linf"] / errors["linf"] < 20


def test_the_estimate_at_a_corner_holds_against_a_finer_grid(daemon):
    job = {"boundary": {"dirichlet": 0}, "interfaces": [
        {"level_set": "max(abs(x - 0.51), abs(y - 0.5)) - 0.2", "flux_jump": 1}]}
    result = daemon.solve({**job, "grid": unit_grid(65), "solver": {"estimate_error": True}})
    finer = daemon.field({**job, "grid": unit_grid(513)})
    error = abs(result["fields"]["solution"] - finer[::8, ::8])
    assert "under_resolved" in codes(result)
    assert 0.5 < result["errors"]["estimated_linf"] / error.max() < 20


@pytest.mark.parametrize("centred", [False, True])
def test_one_source_array_may_jump_at_the_interface(daemon, centred):
    case, results = two_media(DISC), []
    for n in (49, 97):
        job = case.job(n)
        margin = 0.5 / (n - 1) if centred else 0
        grid = {"min": [margin] * 2, "max": [1 - margin] * 2, "shape": [n - centred] * 2}
        values = np.where(sample(DISC, grid) <= 0, sample(case.source(case.bodies[0]), grid),
                          sample(case.source(case), grid))
        job["source"] = {"values": values.tolist(), "grid": grid}
        del job["interfaces"][0]["inside"]["source"]
        results.append(daemon.solve(job))
    assert order(*results) > 3.7 and results[1]["errors"]["linf"] < 2e-9


@pytest.mark.parametrize("shape", [(3, 3), (4, 9), (3, 4001), (2001, 5), (3, 3, 3), (5, 301, 4)])
@pytest.mark.parametrize("linear", ["superlu", "transform"])
def test_tiny_and_thin_grids_are_exact_on_a_plane(daemon, shape, linear):
    case = Case(1 + x - 2 * y, [Body(x + 0.2 * y - 0.63, 3 * y - x)], dim=len(shape))
    job = case.job(shape, linear=linear)
    job["interfaces"][0].update(jump="1 + 2*x - 5*y", flux_jump="2*nx - 5*ny")
    assert daemon.solve(job)["errors"]["linf"] < 1e-9


def test_a_union_of_many_bodies_matches_its_samples(daemon):
    """Long formulas are pruned tile by tile; samples are not."""
    rng, grid = np.random.default_rng(7), unit_grid(301)
    centres = (np.indices((7, 7)).reshape(2, -1).T + 0.5 + rng.uniform(-0.1, 0.1, (49, 2))) / 7
    squares = [(x - a)**2 + (y - b)**2 for a, b in centres]
    job = {"grid": grid, "boundary": {"dirichlet": 0}}
    expected = daemon.field({**job, "interfaces": [{"level_set": {"file": "phi"}, "flux_jump": 1}]},
                            {"phi": np.min([sample(s, grid) for s in squares], 0) - 0.04**2})
    for formula in ("min(" + ", ".join(map(text, squares)) + ") - 0.04^2",
                    "-3*max(" + ", ".join(f"0.04 - sqrt({s})" for s in squares) + ")"):
        u = daemon.field({**job, "interfaces": [{"level_set": formula, "flux_jump": 1}]})
        assert abs(u - expected).max() < 1e-9


@pytest.mark.parametrize("solver", [{}, {"order": 6}])
@pytest.mark.parametrize("sampled", [False, True])
def test_a_source_that_is_a_plain_step(daemon, sampled, solver):
    """Where the step follows the grid, a polynomial through few nodes would not notice it."""
    job = {"grid": {"min": [-1, -1], "max": [1, 1], "shape": [82, 82]}, "solver": solver,
           "source": "if(x^2 + y^2 <= 0.25, 4, 0)", "exact": "0.25*log(4*x^2 + 4*y^2)",
           "interfaces": [{"level_set": "x^2 + y^2 - 0.25", "inside": {"exact": "x^2+y^2-0.25"}}]}
    if sampled:
        job["source"] = (4.0 * (sample(x**2 + y**2, job["grid"]) <= 0.25)).tolist()
    result = daemon.solve({**job, "boundary": {"dirichlet": job["exact"]}})
    assert result["errors"]["linf"] < 1e-7 and not codes(result)


@pytest.mark.parametrize("side", [np.less, np.less_equal])
@pytest.mark.parametrize("level_set", [y - 0.5, x + y - 1])
def test_wall_samples_may_take_either_side_at_a_node_on_the_interface(daemon, level_set, side):
    case = two_media(level_set)
    job = case.job(33)
    values = np.where(side(sample(level_set, job["grid"]), 0),
                      sample(case.bodies[0].u, job["grid"]), sample(case.u, job["grid"]))
    result = daemon.solve({**job, "boundary": {"dirichlet": values.tolist()}})
    assert result["errors"]["linf"] < 1e-7


def test_jumps_in_too_thin_a_band_draw_a_warning(daemon):
    job, files = two_media(DISC).sampled(65)
    files[job["interfaces"][0]["jump"]["file"]][abs(sample(DISC, job["grid"])) > 0.015] = np.nan
    assert "thin_band" in codes(daemon.solve(job, files))


@pytest.mark.parametrize("beta, solver, limits", [(1, {"order": 6}, (1e-9, 1e-6)),
                                                  (10, {"order": 6}, (1e-9, 1e-6)),
                                                  (1, {"correction": "hermite"}, (2e-4, 1e-2))])
@pytest.mark.parametrize("level_set", [z - 0.47, x - y, (x - 0.5)**2 + (y - 0.5)**2 - 0.0625])
def test_surfaces_along_the_grid_that_meet_walls(daemon, level_set, beta, solver, limits):
    job = {**two_media(level_set, beta, 1, 3).job(25, **solver), "outputs": ["gradient"]}
    errors = daemon.post("/v1/solve?field=none", job).expect(200).json()["errors"]
    assert errors["linf"] < limits[0] and errors["gradient_linf"] < limits[1]


@pytest.mark.parametrize("samples", [33, 9])
def test_the_estimate_counts_the_error_of_a_coarse_level_set(daemon, samples):
    own, level_set = unit_grid(samples), sp.exp(3 * DISC) - 1
    job = two_media(level_set).job(257, estimate_error=True)
    job["interfaces"][0]["level_set"] = {"values": sample(level_set, own).tolist(), "grid": own}
    result = daemon.solve(job)
    if samples == 9:
        assert "no_estimate" in codes(result)
    else:
        assert 0.5 < result["errors"]["estimated_linf"] / result["errors"]["linf"] < 20


@pytest.mark.parametrize("n", [49, 81, 161])
def test_the_estimate_where_the_error_falls_faster_than_its_order(daemon, n):
    grid, exact = {"min": [-1, -1], "max": [1, 1], "shape": [n, n]}, "1 + log(2*hypot(x, y))"
    errors = daemon.solve({
        "grid": grid, "exact": exact, "boundary": {"dirichlet": exact},
        "solver": {"estimate_error": True}, "outputs": [],
        "interfaces": [{"level_set": (np.hypot(*coordinates(grid)) - 0.5).tolist(),
                        "flux_jump": 2, "inside": {"exact": 1}}]})["errors"]
    assert 0.5 < errors["estimated_linf"] / errors["linf"] < 20
