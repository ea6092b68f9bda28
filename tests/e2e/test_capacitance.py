"""Maxwell's matrix, however the electrodes are drawn."""
import numpy as np
import pytest

GRID = {"min": [-1, -1], "max": [1, 1], "shape": [65, 65]}
COAXIAL = 2 * np.pi / np.log(2)


def disc(radius, x=0.013, **more):
    return {"level_set": f"hypot(x - ({x}), y + 0.02) - {radius}", **more}


def solve(daemon, *interfaces, boundary=None, order=4):
    return daemon.solve({"grid": GRID, "interfaces": interfaces, "outputs": [],
                         "boundary": boundary or {"dirichlet": 0}, "solver": {"order": order},
                         "report": {"capacitance": True, "integrals": True}})


def matrix(result):
    return np.array(result["capacitance"]["matrix"])


@pytest.mark.parametrize("order, limit", [(4, 1e-5), (2, 3e-3)])
def test_a_shield_has_the_charge_on_the_wall_of_its_cavity(daemon, order, limit):
    result = solve(daemon, disc(0.85, dirichlet=0), disc(0.6, inside={"beta": 1}),
                   disc(0.3, dirichlet=1), boundary={"neumann": 0}, order=order)
    assert matrix(result) == pytest.approx(COAXIAL * np.array([[1, -1], [-1, 1]]), rel=limit)


@pytest.mark.parametrize("order, limit", [(4, 1e-5), (2, 3e-3)])
def test_a_floating_shell_puts_two_lines_in_series(daemon, order, limit):
    result = solve(daemon, disc(0.9, dirichlet=0, positive_inside=True), disc(0.6, conductor={}),
                   disc(0.45, inside={"beta": 1}), disc(0.3, dirichlet=1), order=order)
    assert matrix(result)[1, 1] == pytest.approx(np.pi / np.log(1.5), rel=limit)


def test_an_electrode_has_the_charge_under_what_covers_it(daemon):
    result = solve(daemon, disc(0.4, dirichlet=1), disc(0.3, 0.5, inside={"beta": 5}, covers=True))
    escaping = -sum(wall["flux"] for wall in result["integrals"]["walls"].values())
    assert matrix(result)[0, 0] == pytest.approx(escaping, rel=1e-6)


def test_the_jobs_own_potentials_do_not_change_it(daemon):
    found = [matrix(solve(daemon, *(disc(0.2, x, dirichlet=value)
                                    for x, value in zip((-0.6, 0, 0.55), potentials))))
             for potentials in ((0, 0, 0), (2, -5, 1), ("x", 1, 0))]
    assert abs(found[1:] - found[0]).max() < 1e-7 and abs(found[0] - found[0].T).max() < 1e-4


def test_a_periodic_box_gives_it_beside_the_conductivity(daemon):
    job = {"grid": {"min": [-1, -1], "max": [1, 1], "shape": [25, 25]}, "solver": {"order": 2},
           "interfaces": [disc(0.3, -0.5, dirichlet=1), disc(0.3, 0.5, dirichlet=0)],
           "boundary": {"periodic": ["x", "y"]}}
    alone = daemon.solve({**job, "report": {"capacitance": True}})
    both = daemon.solve({**job, "report": {"capacitance": True, "conductivity": True}})
    assert matrix(both) == pytest.approx(matrix(alone)) and both["conductivity"]["tensor"][0][0] > 1
