"""Polygons, meshes, spheres and noisy samples, solved against known answers."""
import numpy as np
import pytest
from scipy.spatial import ConvexHull

from manufactured import codes, coordinates, unit_grid
from specimens import binary_stl


def measured(daemon, grid, level_set, files=None):
    """The volume and the area of a shape, and the warnings."""
    result = daemon.solve({"grid": grid, "boundary": {"dirichlet": "x"}, "outputs": [],
                           "interfaces": [{"level_set": level_set, "inside": {"beta": 4}}],
                           "report": {"integrals": True}}, files)
    integrals = result["integrals"]
    return integrals["regions"][1]["volume"], integrals["interfaces"][0]["area"], codes(result)


def test_a_polyhedron_with_a_hole_and_faces_that_point_any_way(daemon):
    hull = ConvexHull(np.random.default_rng(0).uniform(0.15, 0.85, (30, 3)))
    volume, area, found = measured(daemon, unit_grid(17, 3), {"file": "part.stl"},
                                   {"part.stl": binary_stl(hull.points[hull.simplices[1:]])})
    assert (volume, area) == pytest.approx((hull.volume, hull.area), rel=0.01)
    assert "open_mesh" in found


def test_a_polygon_with_a_notch(daemon):
    corners = np.array([[0, 0], [4, 0], [4, 1], [1, 1], [1, 3], [0, 3]]) * 0.15
    turned = corners @ [[0.96, 0.28], [-0.28, 0.96]] + [0.25, 0.15]
    volume, area, _ = measured(daemon, unit_grid(33), {"polygon": turned.tolist()})
    assert (volume, area) == pytest.approx((6 * 0.15**2, 14 * 0.15), rel=1e-3)


def test_discs_that_overlap(daemon):
    discs = [[0.41, 0.52, 0.2], [0.61, 0.52, 0.2]]
    volume, area, _ = measured(daemon, unit_grid(65), {"spheres": discs})
    assert (volume, area) == pytest.approx(
        (0.04 * (4 * np.pi / 3 + 3**0.5 / 2), 0.2 * 8 * np.pi / 3), rel=1e-3)


def test_discs_apart_keep_the_high_order(daemon):
    discs = [[0.27, 0.31, 0.15], [0.68, 0.66, 0.2]]
    volume, area, found = measured(daemon, unit_grid(65), {"spheres": discs})
    assert (volume, area) == pytest.approx((0.0625 * np.pi, 0.7 * np.pi), rel=1e-6)
    assert not found


@pytest.mark.parametrize("noise, limit", [(0, 1e-4), (1e-3, 3e-3), (1e-2, 2e-2)])
def test_the_pressure_in_a_noisy_bubble(daemon, noise, limit):
    grid = unit_grid(129)
    x, y = coordinates(grid)
    phi = np.hypot(x - 0.48, y - 0.53) - 0.3
    rough = phi + noise / 128 * np.random.default_rng(1).uniform(-1, 1, phi.shape)
    u = daemon.field({"grid": grid, "boundary": {"dirichlet": 0}, "interfaces": [
        {"level_set": {"file": "phi"}, "jump": "-0.3*kappa"}]}, {"phi": rough})
    assert abs(u - (phi < 0))[abs(phi) > 0.1 / 128].max() < limit
