"""Level sets as simulations and scans give them: banded, saturated, two-valued or rough."""
import numpy as np
import pytest
from scipy import ndimage

from manufactured import codes, coordinates, unit_grid

SIZES = {2: 65, 3: 41}
SLOW = pytest.mark.unsanitized("the same code runs in 2-D, and here it takes a minute")


def distance(grid):
    centre = (0.52, 0.47, 0.51)
    return np.sqrt(sum((at - c)**2 for at, c in zip(coordinates(grid), centre))) - 0.27


def job(grid, level_set=None, **interface):
    return {"grid": grid, "boundary": {"dirichlet": "x"}, "interfaces": [
        {"level_set": level_set or {"file": "phi"}, **(interface or {"flux_jump": 1})}]}


def solve(daemon, spec, phi=None):
    result = daemon.solve(spec, None if phi is None else {"phi": phi})
    return np.array(result["fields"]["solution"]), codes(result)


@pytest.mark.parametrize("dim", [2, pytest.param(3, marks=SLOW)])
@pytest.mark.parametrize("spoil, limit, warnings", [
    (lambda d, h: np.where(abs(d) < 5 * h, d, np.nan), 1e-7, set()),
    (lambda d, h: np.clip(d, -5 * h, 5 * h), 1e-7, set()),
    (lambda d, h: np.tanh(d / h), 1e-10, set()),
    (lambda d, h: (0.5 * np.tanh(d / (3 * h))).astype("f4"), 1e-7, set()),
    (lambda d, h: np.where(abs(d) < 2 * h, d, np.nan), 1e-4, {"thin_band"}),
    (lambda d, h: np.clip(d, -h / 2, h / 2), 1e-2, {"thin_band"}),
    (lambda d, h: d <= 0, 1e-2, {"mask"}),
    (lambda d, h: np.sign(d), 1e-2, {"mask"})])
def test_conditioning(daemon, dim, spoil, limit, warnings):
    grid = unit_grid(SIZES[dim], dim)
    clean = daemon.field(job(grid), {"phi": distance(grid)})
    u, found = solve(daemon, job(grid), spoil(distance(grid), 1 / (SIZES[dim] - 1)))
    assert abs(u - clean).max() < limit
    assert found - {"under_resolved"} == warnings and bool(found) == bool(warnings)


def test_a_band_that_parts_nothing_is_refused(daemon):
    grid = unit_grid(65)
    phi = np.where(abs(distance(grid)) < 0.6 / 64, distance(grid), np.nan)
    fault = daemon.post("/v1/solve", job(grid), {"phi": phi}).expect(422).json()
    assert "5 cells wide" in fault["detail"] and fault["pointer"] == "/interfaces/0/level_set"


def test_gaps_beside_a_flat_band_take_its_sign(daemon):
    grid = unit_grid(25, 3)
    for phi in (at - 0.43 for at in coordinates(grid)):
        regions = daemon.field({**job(grid), "outputs": ["region"]},
                               {"phi": np.where(abs(phi) < 0.21, phi, np.nan)}, "region")
        assert (regions == (phi <= 0)).all()


def test_a_comparison_is_a_mask(daemon):
    grid = unit_grid(65)
    u, found = solve(daemon, job(grid, "hypot(x - 0.52, y - 0.47) < 0.27", jump=1))
    assert "mask" in found
    assert abs(u - coordinates(grid)[0] + (distance(grid) < 0)).max() < 1e-9


def test_a_formula_without_a_value_deep_inside(daemon):
    grid = unit_grid(65)
    u, found = solve(daemon, job(grid, "sqrt((x - 0.52)^2 + (y - 0.47)^2 - 0.02) - sqrt(0.0529)"))
    assert abs(u - daemon.field(job(grid), {"phi": distance(grid)})).max() < 1e-8 and not found


@pytest.mark.parametrize("sampled", [False, True])
def test_a_speck_between_the_nodes_is_reported(daemon, sampled):
    formula = "min(hypot(x - 0.3, y - 0.3) - 0.2, hypot(x - 0.7656, y - 0.7344) - 0.008)"
    at = coordinates(unit_grid(257))
    values = np.minimum(np.hypot(at[0] - 0.3, at[1] - 0.3) - 0.2,
                        np.hypot(at[0] - 0.7656, at[1] - 0.7344) - 0.008)
    fine = {"values": values.tolist(), "grid": unit_grid(257)}
    [warning] = daemon.solve(job(unit_grid(33), fine if sampled else formula))["warnings"]
    assert warning["code"] == "under_resolved"
    assert np.hypot(warning["at"][0] - 0.7656, warning["at"][1] - 0.7344) < 0.04


@pytest.mark.parametrize("level_set", ["abs(hypot(x - 0.52, y - 0.49) - 0.3) - 0.01",
                                       "hypot(x - 0.503, y - 0.49) - 0.025",
                                       "(hypot(x - 0.52, y - 0.49) - 0.3)^3",
                                       "max(0.3 - y, 0.3*(y - 0.8) + abs(x - 0.51))"])
@pytest.mark.parametrize("interface", [{"flux_jump": 1}, {"inside": {"beta": 80}}])
def test_what_the_grid_misses_is_never_silent(daemon, level_set, interface):
    assert solve(daemon, job(unit_grid(65), level_set, **interface))[1] == {"under_resolved"}


def rough_shape(dim, seed):
    """Smoothed noise, with necks, specks and corners at the scale of a cell, clear of the walls."""
    grid = unit_grid({2: 61, 3: 23}[dim], dim)
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=grid["shape"]),
                                    (0.8, 1.5, 2.5)[seed % 3])
    return grid, np.maximum(noise / noise.std() + 0.3, 20 * (distance(grid) - 0.12))


@pytest.mark.parametrize("dim, seed", [(2, 0), (2, 1), (2, 2), pytest.param(3, 2, marks=SLOW)])
def test_rough_shapes(daemon, dim, seed):
    grid, phi = rough_shape(dim, seed)
    at = coordinates(grid)
    for solver in ({}, {"order": 6}, {"correction": "hermite"}):
        result = daemon.solve({**job(grid, jump="1 + y", flux_jump="ny"), "solver": solver},
                              {"phi": phi})
        assert abs(result["fields"]["solution"] - at[0] + (phi <= 0) * (1 + at[1])).max() < 1e-6
        assert len(result["warnings"]) <= 3
    for beta in (80, 1e-6, 1e6):
        u, found = solve(daemon, job(grid, inside={"beta": beta}), phi)
        assert -0.01 < u.min() and u.max() < 1.01 and "under_resolved" in found
    u, _ = solve(daemon, job(grid, jump="0.001*kappa", flux_jump=1), phi)
    assert abs(u).max() < 2.5  # only that nothing blows up


@pytest.mark.parametrize("form", [lambda phi: phi, lambda phi: phi <= 0])
@pytest.mark.parametrize("centred", [False, True])
def test_periodic_samples_may_be_rolled_onto_the_seam(daemon, centred, form):
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(48, 48)), 3, mode="wrap")
    margin, fields = centred / 96, []
    level_set = {"file": "phi", "grid": {"min": [margin] * 2, "max": [1 - margin] * 2}}
    spec = {**job(unit_grid(49), level_set, flux_jump="4*nx", inside={"beta": 5}),
            "boundary": {"periodic": ["x", "y"]}}
    for shift in (0, 19):
        phi = np.pad(np.roll(noise + 0.03, shift, (0, 1)), (0, 0 if centred else 1), "wrap")
        u = np.roll(daemon.field(spec, {"phi": form(phi)})[:-1, :-1], -shift, (0, 1))
        fields.append(u - u.mean())
    assert abs(fields[0] - fields[1]).max() < 0.03 * abs(fields[0]).max()


@pytest.mark.parametrize("form", [lambda phi: phi, lambda phi: phi <= 0])
def test_a_rough_insulator_conserves_flux(daemon, form):
    grid, phi = rough_shape(2, 1)
    walls = {"neumann": 0, "x_min": {"dirichlet": 0}, "x_max": {"dirichlet": 1}}
    u = daemon.field({**job(grid, inside={"beta": 1e-7}), "boundary": walls}, {"phi": form(phi)})
    assert abs(np.trapz(u[1] - u[0]) / np.trapz(u[-1] - u[-2]) - 1) < 1e-3
