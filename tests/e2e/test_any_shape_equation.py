"""Order 2 with each term and condition of the equation, against known solutions."""
import numpy as np
import pytest
import sympy as sp
from scipy.special import ive

from manufactured import (AXES, NORMALS, Case, ball, codes, coordinates, order, sample, text,
                          two_media, unit_grid, x, y, z)

ROUND = {2: ball(0.31, 0.52, 0.47), 3: ball(0.37, 0.52, 0.47, 0.51)}
SIZES = {2: (33, 65), 3: (13, 25)}
OUTER, INNER = sp.cos(x + z) * sp.exp(y), 2 + sp.sin(2 * x - y) * sp.cos(z)
FACES = [f"{axis}_{end}" for axis in "xy" for end in ("min", "max")]
SECOND = {"order": 2}


def flat(expression, dim):
    return sp.sympify(expression).subs(z, 0) if dim == 2 else sp.sympify(expression)


def flux(u, beta, dim):
    tensor = sp.Matrix(beta)[:dim, :dim] if isinstance(beta, list) else beta * sp.eye(dim)
    return tensor * sp.Matrix([u.diff(axis) for axis in AXES[:dim]])


def normal(vector):
    return sum(part * n for part, n in zip(vector, NORMALS))


def medium(u, dim, beta=1, reaction=0, revolved=False):
    vector = flux(u, beta, dim)
    source = sum(part.diff(axis) for part, axis in zip(vector, AXES)) - reaction * u
    stated = {"tensor": [[text(entry) for entry in row[:dim]] for row in beta[:dim]]} \
        if isinstance(beta, list) else text(beta)
    return {"beta": stated, "reaction": text(reaction), "exact": text(u),
            "source": text(source + (sp.cancel(vector[0] / x) if revolved else 0))}


def two_sides(dim, outside, inside, resistance=0):
    outer, inner = flat(OUTER, dim), flat(INNER, dim)
    leaving = normal(flux(outer, outside.get("beta", 1), dim))
    interface = {"level_set": text(ROUND[dim]), "inside": medium(inner, dim, **inside),
                 "resistance": text(resistance),
                 "jump": text(outer - inner - resistance * leaving + ROUND[dim]),
                 "flux_jump": text(leaving - normal(flux(inner, inside.get("beta", 1), dim)))}
    return {**medium(outer, dim, **outside), "interfaces": [interface],
            "boundary": {"dirichlet": text(outer)}}


def around(dim, kind, **more):
    u = flat(OUTER, dim)
    slope = -normal(flux(u, 1, dim))
    condition = {"dirichlet": text(u + ROUND[dim]), "neumann": text(slope),
                 "robin": {"alpha": "2 + x", "value": text(slope + (2 + x) * u)}}[kind]
    return {**medium(u, dim, 3), "boundary": {"dirichlet": text(u)},
            "interfaces": [{"level_set": text(ROUND[dim]), kind: condition, **more}]}


def refine(daemon, job, dim=2):
    return [daemon.solve({"grid": unit_grid(n, dim), "solver": SECOND, "outputs": [], **job})
            for n in SIZES[dim]]


def assert_second_order(coarse, fine, limit):
    """The greatest error wanders with how the surface meets the nodes, and the mean does not."""
    assert order(coarse, fine, "l2") > 1.75 and order(coarse, fine) > 1.3
    assert fine["errors"]["linf"] < limit and not codes(fine)


CRYSTAL = [[3 + x, 1, 0.5], [1, 2, -y / 2], [0.5, -y / 2, 4]]
FEATURES = {
    "varying beta": lambda dim: two_sides(dim, {"beta": sp.exp(x * y)}, {"beta": 5 + x * x}),
    "tensor": lambda dim: two_sides(dim, {"beta": CRYSTAL}, {"beta": 2}),
    "reaction": lambda dim: two_sides(dim, {"reaction": 30 * (1 + x)}, {"beta": 3, "reaction": 5}),
    "resistance": lambda dim: two_sides(dim, {}, {"beta": 4}, resistance=(1 + y) / 5),
    **{kind: lambda dim, kind=kind: around(dim, kind)
       for kind in ("dirichlet", "neumann", "robin")},
    "inside a shape": lambda dim: around(dim, "robin", positive_inside=True),
}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("feature", FEATURES)
def test_second_order(daemon, feature, dim):
    assert_second_order(*refine(daemon, FEATURES[feature](dim), dim), {2: 1e-3, 3: 5e-3}[dim])


@pytest.mark.parametrize("inside, outside", [(1e9, 1), (1, 1e9)])
@pytest.mark.parametrize("sampled", [False, True])
def test_second_order_at_any_contrast(daemon, inside, outside, sampled):
    case = two_media(ROUND[2], inside, outside)
    jobs = [case.sampled(n, **SECOND) if sampled else (case.job(n, **SECOND),) for n in SIZES[2]]
    assert_second_order(*(daemon.solve(*job) for job in jobs), 1e-3)


@pytest.mark.parametrize("walls", [{}, dict.fromkeys(FACES, "neumann"), dict.fromkeys(FACES, 3)])
def test_a_surface_that_meets_the_walls_on_oblong_cells(daemon, walls):
    case = two_media(y - 0.43 - sp.sin(4 * x) / 7, 7, **walls)
    assert_second_order(*(daemon.solve(case.job((n, 2 * n), **SECOND)) for n in SIZES[2]), 2e-3)


def test_wall_samples_that_jump_at_a_surface(daemon):
    case = two_media(y - 0.43 - x / 5, 7)
    results = []
    for n in SIZES[2]:
        job = case.job(n, **SECOND)
        inner = sample(case.bodies[0].level_set, job["grid"]) <= 0
        values = np.where(inner, sample(case.bodies[0].u, job["grid"]), sample(case.u, job["grid"]))
        results.append(daemon.solve({**job, "boundary": {"dirichlet": {"file": "g.npy"}}},
                                    {"g.npy": values}))
    assert_second_order(*results, 2e-3)


def test_periodic_walls(daemon):
    case = Case(sp.sin(2 * sp.pi * x) * y, [], walls={"x_min": "periodic", "y_max": "neumann"})
    assert_second_order(*(daemon.solve(case.job(n, **SECOND)) for n in SIZES[2]), 2e-3)


def test_about_an_axis(daemon):
    u, shape = (1 + x * x) * sp.exp(y), ball(0.33, 0, 0.52)
    job = {**medium(u, 2, 2, revolved=True), "boundary": {"dirichlet": text(u)}, "solver": SECOND,
           "interfaces": [{"level_set": text(shape), "neumann": text(-normal(flux(u, 1, 2)))}],
           "report": {"integrals": True}, "outputs": []}
    coarse, fine = (daemon.solve({**job, "grid": {**unit_grid(n), "axisymmetric": True}})
                    for n in SIZES[2])
    assert_second_order(coarse, fine, 1e-3)
    assert fine["integrals"]["regions"][1]["volume"] == pytest.approx(4.18879 * 0.33**3, rel=2e-3)


@pytest.mark.parametrize("dim, limit", [(2, 1e-2), (3, 4e-2)])
def test_gradients_probes_and_surface_fluxes(daemon, dim, limit):
    """An element's own gradient is out by up to a cell times u'', which is 0.1 and 0.25 here."""
    case = two_media(ROUND[dim], 5, dim=dim)
    points = np.random.default_rng(1).uniform(size=(200, dim))
    job = {**case.job(SIZES[dim][1], **SECOND), "outputs": ["gradient", "surface"],
           "probes": points.tolist()}
    result = daemon.solve(job)
    assert result["errors"]["gradient_linf"] < limit

    def at(expression, where):
        return sp.lambdify(AXES[:dim], expression)(*np.transpose(where))

    exact = np.where(at(ROUND[dim], points) <= 0, at(case.bodies[0].u, points), at(case.u, points))
    values = [probe["value"] for probe in result["probes"]]
    assert abs(values - exact).max() < 1.5 * result["errors"]["linf"]
    surface = result["fields"]["surface"][0]
    slope = flux(case.u, 1, dim).dot(flux(ROUND[dim], 1, dim).normalized())
    assert abs(surface["flux_outside"] - at(slope, surface["vertices"])).max() < 3 * limit


def integrals(daemon, shape, files=None, dim=2, **job):
    result = daemon.solve({"grid": unit_grid(shape, dim), "solver": SECOND, "outputs": [],
                           "report": {"integrals": True}, **job}, files)
    return result["integrals"], result


@pytest.mark.parametrize("dim, shape", [(2, 25), (3, 11)])
def test_rough_samples_of_a_source_keep_their_sum(daemon, dim, shape):
    rng = np.random.default_rng(3)
    source = np.pad(rng.uniform(size=[shape - 2] * dim) * (rng.random([shape - 2] * dim) < 0.2), 1)
    found, _ = integrals(daemon, shape, {"f.npy": source}, dim, source={"file": "f.npy"},
                         interfaces=[{"level_set": text(ROUND[dim]), "inside": {"beta": 9}}],
                         boundary={"dirichlet": 0})
    assert sum(wall["flux"] for wall in found["walls"].values()) == \
        pytest.approx(source.sum() / (shape - 1)**dim, rel=1e-6)


def test_shared_samples_of_a_source_that_jump_at_the_surface(daemon):
    case, results = two_media(ROUND[2], 3), []
    for n in SIZES[2]:
        job = case.job(n, **SECOND)
        del job["interfaces"][0]["inside"]["source"]
        sides = [sample(case.source(side), job["grid"]) for side in (case.bodies[0], case)]
        source = np.where(sample(ROUND[2], job["grid"]) <= 0, *sides)
        results.append(daemon.solve({**job, "source": {"file": "f.npy"}}, {"f.npy": source}))
    assert_second_order(*results, 1e-3)


def test_rough_layers_of_beta_conduct_in_series(daemon):
    layers = 10**np.random.default_rng(4).uniform(-3, 3, 20)
    found, _ = integrals(daemon, (20, 5), {"b.npy": np.repeat(layers[:, None], 5, 1)},
                         beta={"file": "b.npy"},
                         boundary={"neumann": 0, "x_min": {"dirichlet": 0},
                                   "x_max": {"dirichlet": 1}})
    assert found["walls"]["x_max"]["flux"] == pytest.approx(1 / np.trapz(1 / layers, dx=1 / 19))


def test_each_wall_gets_its_own_flux(daemon):
    u = x * x - y * y + 3 * x * y
    found, _ = integrals(daemon, 17, boundary={"dirichlet": text(u)})
    assert [found["walls"][face]["flux"] for face in FACES] == \
        pytest.approx([-1.5, 3.5, -1.5, -0.5], abs=5e-3)


def test_a_contact_on_part_of_a_face(daemon):
    """u = Im sqrt(z) about the contact's edge, which lies between two nodes."""
    u = "sqrt((hypot(x - 0.51, y) - (x - 0.51))/2)"
    _, result = integrals(daemon, 33, probes=[[0.3, 0.1]], boundary={
        "dirichlet": u, "y_min": [{"where": "x >= 0.51", "dirichlet": 0}, {"neumann": 0}]})
    assert result["probes"][0]["value"] == \
        pytest.approx(np.sqrt((np.hypot(0.21, 0.1) + 0.21) / 2), rel=2e-3)


def test_a_floating_conductor_holds_its_charge(daemon):
    r = "hypot(x - 0.52, y - 0.47)"
    found, result = integrals(daemon, 49, boundary={"dirichlet": f"-3*log({r})/(2*pi)"},
                              interfaces=[{"level_set": f"{r} - 0.2", "conductor": {"charge": 3}}],
                              probes=[[0.5, 0.5]])
    assert found["interfaces"][0]["flux"] == pytest.approx(-3, rel=1e-8)
    assert result["probes"][0]["value"] == pytest.approx(-3 * np.log(0.2) / (2 * np.pi), rel=2e-3)


@pytest.mark.parametrize("source, expected", [("x - 0.5", set()), (1, {"incompatible"})])
def test_a_part_that_an_insulator_encloses_floats(daemon, source, expected):
    r = "hypot(x - 0.5, y - 0.5)"
    job = {"grid": unit_grid(33), "boundary": {"dirichlet": 7}, "solver": SECOND,
           "interfaces": [{"level_set": f"{r} - 0.4", "inside": {"beta": 0}},
                          {"level_set": f"{r} - 0.3", "inside": {"beta": 1, "source": source}}]}
    result = daemon.solve(job)
    u = np.array(result["fields"]["solution"], float)
    across, along = np.array(coordinates(job["grid"])) - 0.5
    squared = across**2 + along**2
    exact = 0 if expected else across * (squared - 0.27) / 8
    assert abs(u - exact)[squared < 0.09].max() < 1e-4 and codes(result) == expected
    assert np.allclose(u[squared > 0.161], 7, 0, 1e-8)


@pytest.mark.parametrize("thinness", [0.5, 2, 30, 1e3])
def test_a_flat_layer_of_any_thickness(daemon, thinness):
    """The thinness is a cell over the layer's thickness."""
    kappa = 32 * thinness
    found, result = integrals(daemon, 33, beta=2, reaction=2 * kappa**2, source=-6 * kappa**2,
                              exact=f"3 + exp(-{kappa}*x)",
                              boundary={"neumann": 0, "x_min": {"dirichlet": 4}})
    assert result["errors"]["linf"] < 3e-3 and not codes(result)
    assert found["walls"]["x_min"]["flux"] == pytest.approx(2 * kappa, rel=3e-3)
    assert found["regions"][0]["mean"] - 3 == pytest.approx(1 / kappa, rel=0.01)
    assert found["regions"][0]["energy"] == pytest.approx(kappa / 2, rel=0.02)


@pytest.mark.parametrize("dim, shape", [(2, 49), (3, 23)])
@pytest.mark.parametrize("thinness", [0.7, 3, 100])
def test_a_catalyst_pellet(daemon, dim, shape, thinness):
    kappa, radius = (shape - 1) * thinness, 0.43
    pellet = {"level_set": text(ball(radius, *[0.51, 0.48, 0.5][:dim])), "positive_inside": True,
              "dirichlet": 1}
    found, _ = integrals(daemon, shape, dim=dim, reaction=kappa**2, interfaces=[pellet],
                         boundary={"neumann": 0})
    slope = kappa * ive(dim / 2, kappa * radius) / ive(dim / 2 - 1, kappa * radius)
    surface = found["interfaces"][0]
    assert -surface["flux"] / surface["area"] == pytest.approx(slope, rel=0.01 * dim)


def test_a_thin_layer_with_a_varying_source_draws_a_warning(daemon):
    job = {"reaction": 1e5, "source": "-1e5*cos(x)"}
    assert "thin_layer" in codes(integrals(daemon, 33, **job, boundary={"dirichlet": 0})[1])
    assert not codes(integrals(daemon, 33, **job, boundary={"dirichlet": "cos(x)"})[1])


@pytest.mark.parametrize("change, place", [
    ({"beta": "x - 0.5"}, "/beta"), ({"reaction": "x - 0.5"}, "/reaction"),
    ({"source": "sqrt(x - 0.5)"}, "/source"),
    ({"boundary": {"robin": {"alpha": "x - 0.5", "value": 1}}}, "/boundary/robin/alpha"),
    ({"boundary": {"dirichlet": "log(x)"}}, "/boundary/dirichlet"),
    ({"interfaces": [{"level_set": "x - y", "resistance": "x - 0.5"}]}, "/interfaces/0/resistance"),
    ({"interfaces": [{"level_set": "x - y", "jump": "sqrt(x - 0.5)"}]}, "/interfaces/0/jump")])
def test_senseless_data_are_named(daemon, change, place):
    job = {"grid": unit_grid(9), "boundary": {"dirichlet": 0}, "solver": SECOND, **change}
    assert place in daemon.post("/v1/solve", job).expect(422).json().values()


def test_the_flux_on_a_small_electrode(daemon):
    radius = "hypot(x - 0.513, y - 0.479)"
    flux = np.array(daemon.solve({
        "grid": unit_grid(33), "solver": {"order": 2}, "outputs": ["surface"],
        "interfaces": [{"level_set": f"{radius} - 0.175", "dirichlet": 0}],
        "boundary": {"dirichlet": f"0.175*log({radius}/0.175)"}}
    )["fields"]["surface"][0]["flux_outside"])
    assert abs(flux.mean() - 1) < 0.01 and abs(flux - 1).max() < 0.05
