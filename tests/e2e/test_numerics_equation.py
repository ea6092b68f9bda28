"""The wider equation at high order: bodies, conductors, resistance, reaction and a varying beta."""
import numpy as np
import pytest
import sympy as sp

from manufactured import AXES, NORMALS, ball, codes, order, text, unit_grid, x, y, z

ROUND = {2: ball(0.29, 0.52, 0.47), 3: ball(0.29, 0.52, 0.47, 0.51)}
WAVE = y - 0.47 - 0.08 * sp.cos(2 * sp.pi * x)
OUTER, INNER = sp.exp(x - y / 2) * sp.cos(2 * y), 2 + sp.sin(2 * x - y)


def medium(u, beta=1, reaction=0):
    source = sum((beta * u.diff(axis)).diff(axis) for axis in AXES) - reaction * u
    return {"beta": text(beta), "reaction": text(reaction), "source": text(source),
            "exact": text(u)}


def slope(u, dim=2):
    return sum(u.diff(axis) * n for axis, n in zip(AXES[:dim], NORMALS))


def walls(value, alpha=None, dim=2):
    """`value` takes a function of u. Dirichlet's, or else Robin's or Neumann's."""
    if alpha is None:
        return {"dirichlet": value(lambda u: u)}
    faces = {}
    for axis in AXES[:dim]:
        for end, sign in (("min", -1), ("max", 1)):
            data = value(lambda u: sign * u.diff(axis) + alpha * u)
            faces[f"{axis}_{end}"] = ({"robin": {"alpha": alpha, "value": data}} if alpha
                                      else {"neumann": data})
    return faces


def two_media(outside, inside, resistance=0, level_set=None, alpha=None, dim=2):
    """Each medium is (u, beta, reaction). The data are right on the interface alone."""
    phi = ROUND[dim] if level_set is None else level_set
    flux = outside[1] * slope(outside[0], dim)
    interface = {"level_set": text(phi), "inside": medium(*inside), "resistance": text(resistance),
                 "jump": text(outside[0] - inside[0] - resistance * flux + phi),
                 "flux_jump": text(flux - inside[1] * slope(inside[0], dim) + phi)}

    def value(of):
        return f"if({text(phi)} <= 0, {text(of(inside[0]))}, {text(of(outside[0]))})"
    return {**medium(*outside), "interfaces": [interface], "boundary": walls(value, alpha, dim)}


def around(kind, outside=(OUTER,), level_set=None, alpha=None, dim=2, **more):
    u, phi = outside[0], ROUND[dim] if level_set is None else level_set
    condition = {"dirichlet": text(u + phi), "neumann": text(phi - slope(u, dim)),
                 "robin": {"alpha": "3 + x", "value": text((3 + x) * u - slope(u, dim) + phi)}}
    return {**medium(*outside), "boundary": walls(lambda of: text(of(u)), alpha, dim),
            "interfaces": [{"level_set": text(phi), kind: condition[kind], **more}]}


def solve(daemon, job, n, dim=2, **solver):
    return daemon.solve({"outputs": [], **job, "grid": unit_grid(n, dim), "solver": solver})


FLAT = {
    **{f"{kind} body": lambda kind=kind: around(kind)
       for kind in ("dirichlet", "neumann", "robin")},
    "round domain": lambda: around("dirichlet", positive_inside=True),
    "electrode in an insulated box": lambda: around("dirichlet", alpha=0),
    "insulator in an insulated box": lambda: around("neumann", alpha=0),
    "insulator across the walls": lambda: around("neumann", level_set=WAVE),
    "electrode in a graded medium": lambda: around("dirichlet", (OUTER, 2 + sp.sin(x + y), 30)),
    "resistance": lambda: two_media((OUTER, 1), (INNER, 10), 0.2 + x / 4),
    "resistance on a metal": lambda: two_media((OUTER, 1), (1 + INNER / 1e6, 1e6), 0.2),
    "screening": lambda: two_media((OUTER, 80, 800), (INNER, 2, 0)),
    "reaction alone holds u": lambda: two_media((OUTER, 1, 0), (INNER, 4, 50), alpha=0),
    "short heat step": lambda: two_media((OUTER, 1, 4e6), (INNER, 4, 0), alpha=2),
    "varying reaction": lambda: two_media((OUTER, 1, 100 * (1 + x)), (INNER, 2, 1e4 * (1 + y * y))),
    "varying beta": lambda: two_media((OUTER, sp.exp(-2 * y)), (INNER, y * y + 4), alpha=2),
    "varying beta that floats": lambda: two_media((OUTER, 2 + sp.sin(x + y)),
                                                  (1 + INNER / 1e4, 1e4 * (2 + x * y))),
    "graded layers": lambda: two_media((OUTER, sp.exp(-y)), (INNER, 3 + x), level_set=WAVE),
}


@pytest.mark.parametrize("name", FLAT)
def test_fourth_order(daemon, name):
    job = FLAT[name]()
    coarse, fine = (solve(daemon, job, n) for n in (25, 97))
    assert fine["solver"]["order"] == 4 and not codes(fine)
    assert order(coarse, fine) / 2 > 3.6 and fine["errors"]["linf"] < 1e-7
    assert fine["solver"]["iterations"] <= 60


DEEP = OUTER * sp.cos(z)
SOLID = {
    "electrode": lambda: around("dirichlet", (DEEP,), dim=3),
    "robin body": lambda: around("robin", (DEEP,), dim=3),
    "all at once": lambda: two_media((DEEP, sp.exp(-z), 300), (INNER, y * y + 4, 0), 0.01, dim=3),
}


@pytest.mark.parametrize("name", SOLID)
def test_fourth_order_in_three_dimensions(daemon, name):
    job = SOLID[name]()
    coarse, fine = (solve(daemon, job, n, 3) for n in (15, 29))
    assert order(coarse, fine) > 3.4 and fine["errors"]["linf"] < 2e-6


@pytest.mark.parametrize("name", ["dirichlet body", "neumann body", "resistance"])
def test_sixth_order(daemon, name):
    job = FLAT[name]()
    assert order(*(solve(daemon, job, n, order=6) for n in (21, 41))) > 5.3


def test_order_six_falls_to_four_for_a_reaction(daemon):
    result = solve(daemon, FLAT["screening"](), 33, order=6)
    assert result["solver"]["order"] == 4 and codes(result) == {"lower_order"}


@pytest.mark.parametrize("name", ["electrode in an insulated box", "resistance", "screening",
                                  "varying beta"])
def test_superlu_agrees(daemon, name):
    job = {**FLAT[name](), "outputs": ["solution"]}
    results = [solve(daemon, job, 33, linear=linear) for linear in ("multigrid", "superlu")]
    # Multigrid serves order 2 alone, and the transform stands in for it.
    assert [result["solver"]["linear"] for result in results] == ["transform", "superlu"]
    assert np.allclose(*(np.array(r["fields"]["solution"], float) for r in results), rtol=0,
                       atol=1e-9, equal_nan=True)


def test_beta_as_one_array_for_both_regions(daemon):
    betas = sp.exp(-2 * y), y * y + 4
    job, errors = two_media((OUTER, betas[0]), (INNER, betas[1])), []
    del job["interfaces"][0]["inside"]["beta"]
    sample = sp.lambdify((x, y), sp.Piecewise((betas[1], ROUND[2] <= 0), (betas[0], True)))
    for n in (33, 65):
        beta = sample(*np.indices((n, n)) / (n - 1))
        errors.append(solve(daemon, {**job, "beta": beta.tolist()}, n))
    assert order(*errors) > 3.5 and errors[1]["errors"]["linf"] < 1e-7


def test_a_shut_in_domain_has_zero_mean(daemon):
    job = {**around("neumann", positive_inside=True), "outputs": ["solution"]}
    result = solve(daemon, job, 65)
    u = np.array(result["fields"]["solution"], float)
    gap = u - sp.lambdify((x, y), OUTER)(*np.indices(u.shape) / 64)
    assert abs(np.nanmean(u)) < 1e-10 and np.nanmax(gap) - np.nanmin(gap) < 1e-7
    assert not codes(result)


@pytest.mark.parametrize("beta", [1, 1 + (x - 0.52)**2 + (y - 0.47)**2])
def test_a_conductor_takes_the_potential_of_its_charge(daemon, beta):
    """The flux beta du/dr falls as 1/r."""
    squared = (x - 0.52)**2 + (y - 0.47)**2
    u = -3 * sp.log(squared / beta) / (4 * sp.pi)
    job = {"beta": text(beta), "boundary": {"dirichlet": text(u)}, "probes": [[0.52, 0.47]],
           "interfaces": [{"level_set": text(ROUND[2]), "conductor": {"charge": 3}}]}
    exact = float(u.subs({x: 0.81, y: 0.47}))
    errors = [abs(solve(daemon, job, n)["probes"][0]["value"] - exact) for n in (33, 65)]
    assert errors[1] < min(errors[0] / 10, 2e-7)


@pytest.mark.parametrize("inside, resistance", [(1, 1e6), (1e3, 1e3), (1e-3, 1e6)])
def test_a_large_resistance_leaves_the_level_right(daemon, inside, resistance):
    """By symmetry the disc is at 0, though the grid is not symmetric."""
    job = {"boundary": {"dirichlet": "(x - 0.52)*(1 + 0.29^2/((x - 0.52)^2 + (y - 0.47)^2))"},
           "probes": [[0.52, 0.47]],
           "interfaces": [{"level_set": text(ROUND[2]), "resistance": resistance,
                           "inside": {"beta": inside}}]}
    result = solve(daemon, job, 65)
    assert result["solver"]["order"] == 4 and not codes(result)
    assert abs(result["probes"][0]["value"]) < 1e-5


def test_a_graded_periodic_medium_has_the_harmonic_mean(daemon):
    job = {"beta": "2 + sin(2*pi*x)", "boundary": {"periodic": ["x", "y"]},
           "report": {"conductivity": True}}
    result = solve(daemon, job, (65, 9))
    assert result["solver"]["order"] == 4
    assert np.allclose(result["conductivity"]["tensor"], np.diag([3**0.5, 2]), rtol=0, atol=5e-6)


@pytest.mark.parametrize("inside", [0, 1e9, "5 + cos(2*pi*x)"])
def test_a_periodic_cell_conducts_as_between_plates(daemon, inside):
    """The disc's mirror lines are the cell's faces."""
    job = {"interfaces": [{"level_set": "hypot(x - 0.5, y - 0.5) - 0.3",
                           "inside": {"beta": inside}}],
           "report": {"conductivity": ["x"]}}
    found = [solve(daemon, {**job, **more}, 65)["conductivity"]["tensor"][0][0]
             for more in ({}, {"boundary": {"periodic": ["x", "y"]}})]
    assert abs(found[0] / found[1] - 1) < 5e-6


@pytest.mark.parametrize("inside", [{}, {"source": {"file": "zero.npy"}}])
@pytest.mark.parametrize("offset", [0.3, 1.3, 2.6])
def test_a_charge_on_a_node_beside_an_interface_is_kept(daemon, inside, offset):
    source = np.zeros((65, 65))
    source[32, 32] = -64**2
    job = {"grid": unit_grid(65), "source": {"file": "f.npy"}, "probes": [[0.9, 0.5]],
           "outputs": [], "interfaces": [{"level_set": f"x - 0.5 + {offset}/64", "inside": inside}],
           "boundary": {"dirichlet": "-log(hypot(x - 0.5, y - 0.5))/(2*pi)"}}
    files = {"f.npy": source, **({"zero.npy": 0 * source} if inside else {})}
    value = daemon.solve(job, files)["probes"][0]["value"]
    assert abs(value * 2 * np.pi / -np.log(0.4) - 1) < 1e-3
