"""Warnings: none on a right answer, and a severity that follows the error."""
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

from manufactured import ALL_NEUMANN, Body, Case, ball, codes, two_media, unit_grid, x, y

SEVERITIES = [None, "note", "minor", "major"]
DISC = ball(0.27, 0.52, 0.47)


def judge(daemon, job):
    """(the error over u's range, the worst severity, the result)"""
    result = daemon.solve({**job, "outputs": ["solution"]})
    worst = max((w["severity"] for w in result["warnings"]), key=SEVERITIES.index, default=None)
    return result["errors"]["linf"] / np.ptp(result["fields"]["solution"]), worst, result


def assert_honest(error, worst, result):
    assert error < 1e-3 or worst in ("minor", "major")
    assert error < 1e-2 or worst == "major" or result["solver"]["order"] == 2


def wedge(kind, degrees, beta, tip, constant=0):
    """r^power, where a straight interface meets the wall y = 0 at this angle."""
    angle, wave = np.radians(degrees), {"neumann": np.cos, "dirichlet": np.sin}[kind]
    spans = np.array([angle, np.pi - angle])

    def mismatch(power):
        values, slopes = wave(power * spans), wave(power * spans + np.pi / 2)
        return beta * slopes[0] * values[1] + slopes[1] * values[0]

    trials = np.linspace(0.3, 2.6, 200)
    first = np.flatnonzero(np.diff(np.sign([mismatch(power) for power in trials])))[0]
    power = brentq(mismatch, trials[first], trials[first + 1], xtol=1e-15)
    sizes = wave(power * spans[::-1]) / abs(wave(power * spans)).max()
    r, turn = f"hypot(x - {tip}, y)", f"atan2(x - {tip}, y)"
    inner, outer = (f"{size}*{r}^{power}*{wave.__name__}({power}*(pi/2 {sign} {turn}))"
                    for size, sign in zip(sizes, "-+"))
    inner, phi = f"{inner} - {constant}", f"{np.cos(angle)}*y - {np.sin(angle)}*(x - {tip})"
    floor = f"if({phi} <= 0, -{constant}, 0)" if kind == "dirichlet" else 0
    return {"grid": unit_grid(49), "exact": outer,
            "interfaces": [{"level_set": phi, "jump": constant,
                            "inside": {"beta": beta, "exact": inner}}],
            "boundary": {"dirichlet": f"if({phi} <= 0, {inner}, {outer})", "y_min": {kind: floor}}}


@pytest.mark.parametrize("kind", ["neumann", "dirichlet"])
@pytest.mark.parametrize("degrees", [87, 70, 40])
def test_a_singular_contact_is_right_or_warned_of(daemon, kind, degrees):
    tips = np.random.default_rng(degrees).uniform(0.45, 0.55, 4)
    for beta, tip in zip((1e-3, 0.5, 3, 1e3), tips):
        assert_honest(*judge(daemon, wedge(kind, degrees, beta, tip)))


def test_a_slanted_contact_on_a_neumann_wall_drops_to_order_two(daemon):
    error, _, result = judge(daemon, wedge("neumann", 75, 0.5, 0.513))
    assert result["solver"]["order"] == 2 and "wall_contact" in codes(result) and error < 1e-3


@pytest.mark.parametrize("constant", [0, 1e4])
def test_a_constant_jump_does_not_hide_a_contact(daemon, constant):
    assert "wall_contact" in codes(daemon.solve(wedge("dirichlet", 45, 1e-3, 0.507, constant)))


@pytest.mark.parametrize("height", [0, 0.1, -0.2])
@pytest.mark.parametrize("beta, kind", [(1, "neumann"), (1e6, "neumann"), (1e-3, 2)])
def test_a_smooth_contact_draws_no_warning(daemon, height, beta, kind):
    error, worst, _ = judge(daemon, two_media(ball(0.3, 0.52, height), beta, y_min=kind).job(49))
    assert error < 1e-5 and worst is None


@pytest.mark.parametrize("beta, expected", [(10, None), (3e3, "minor"), (1e6, "major")])
def test_a_floating_body_whose_sources_cancel(daemon, beta, expected):
    error, worst, result = judge(daemon, Case(x, [Body(DISC, sp.sin(6 * x + 4 * y), beta)]).job(57))
    assert_honest(error, worst, result)
    found = [w["severity"] for w in result["warnings"] if w["code"] == "ill_conditioned"]
    assert found == [expected] * bool(expected)


@pytest.mark.parametrize("height", [0, 0.1])
@pytest.mark.parametrize("beta", [1e3, 1e5, 1e7])
def test_a_floating_body_that_a_wall_feeds(daemon, beta, height):
    body = Body(ball(0.3, 0.52, height), sp.sin(2 * x + y), beta)
    assert_honest(*judge(daemon, Case(x, [body], walls={"y_min": "neumann"}).job(97)))


@pytest.mark.parametrize("alpha", [1e-9, 1e-7, 1e-5, 1e-2])
def test_a_body_that_a_weak_robin_wall_holds(daemon, alpha):
    case = two_media(y - 0.43, 1e9, x_min="neumann", x_max="neumann", y_min=alpha)
    error, worst, result = judge(daemon, case.job(33))
    assert_honest(error, worst, result)
    assert error > 1e-5 or worst is None


@pytest.mark.parametrize("excess, constant, expected", [
    (0, 0, None), (1e-4, 0, None), (0.01, 0, "minor"), (0.01, 1e5, "minor"), (0.5, 0, "major")])
def test_incompatible_data_warn_by_their_effect(daemon, excess, constant, expected):
    job = two_media(DISC, **ALL_NEUMANN).job(129)
    job["interfaces"][0]["flux_jump"] += f" + {excess}"
    job["interfaces"][0]["jump"] += f" + {constant}"
    found = [(w["code"], w["severity"]) for w in daemon.solve(job)["warnings"]]
    assert found == [("incompatible", expected)] * bool(expected)


@pytest.mark.parametrize("flux, warned", [(0, False), (1, True)])
def test_a_sealed_pocket_must_balance(daemon, flux, warned):
    result = daemon.solve({
        "grid": unit_grid(65), "boundary": {"dirichlet": "x"},
        "interfaces": [{"level_set": "abs(hypot(x - 0.51, y - 0.5) - 0.3) - 0.08",
                        "neumann": f"nx + {flux}"}]})
    assert ("incompatible" in codes(result)) == warned


@pytest.mark.parametrize("resistance", [1, 1e2, 1e4, 1e6])
def test_a_body_that_a_large_resistance_holds(daemon, resistance):
    """By symmetry u is a half at the centre."""
    result = daemon.solve({
        "grid": unit_grid(65), "probes": [[0.5, 0.5]], "outputs": [],
        "boundary": {"neumann": 0, "x_min": {"dirichlet": 0}, "x_max": {"dirichlet": 1}},
        "interfaces": [{"level_set": "hypot(x - 0.5, y - 0.5) - 0.3", "resistance": resistance}]})
    assert abs(result["probes"][0]["value"] - 0.5) < 1e-5 and not codes(result)


@pytest.mark.parametrize("alpha", [1, 1e-3, 1e-6])
def test_a_domain_that_a_robin_body_barely_holds(daemon, alpha):
    u = "exp(3*x)*cos(3*y)"
    slope = "3*exp(3*x)*(sin(3*y)*ny - cos(3*y)*nx)"
    result = daemon.solve({
        "grid": unit_grid(49), "boundary": {"dirichlet": 0}, "exact": u,
        "interfaces": [{"level_set": "hypot(x - 0.51, y - 0.5) - 0.4", "positive_inside": True,
                        "robin": {"alpha": alpha, "value": f"{slope} + {alpha}*{u}"}}]})
    spread = np.nanmax(u := np.array(result["fields"]["solution"], float)) - np.nanmin(u)
    assert result["errors"]["linf"] < 1e-3 * spread and result["solver"]["order"] == 4
    assert alpha < 1 or not codes(result)


@pytest.mark.parametrize("height, warned", [(0.25, True), (0.2495, True), (0.23, False)])
def test_the_area_of_an_interface_that_grazes_a_wall(daemon, height, warned):
    result = daemon.solve({
        "grid": unit_grid(65), "boundary": {"dirichlet": "x"}, "report": {"integrals": True},
        "interfaces": [{"level_set": f"hypot(x - 0.5, y - {height}) - 0.25", "jump": 0}]})
    error = result["integrals"]["interfaces"][0]["area"] - (np.pi - np.arccos(height / 0.25)) / 2
    assert abs(error) < (1 / 64 if warned else 1e-6) and bool(codes(result)) == warned


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("radius, lost", [(0.02, True), (0.2, False)])
def test_a_part_of_a_wall_between_the_nodes_is_reported(daemon, dim, radius, lost):
    spot = f"hypot(y - 0.56, {'z - 0.43' if dim == 3 else 0}) < {radius}"
    result = daemon.solve({
        "grid": {"min": [0] * dim, "max": [1] * dim, "shape": [9] * dim}, "solver": {"order": 2},
        "boundary": {"dirichlet": 0, "x_min": [{"where": spot, "dirichlet": 1}, {"neumann": 0}]}})
    assert ("rough_data" in codes(result)) == lost


@pytest.mark.parametrize("more", [
    {}, {"charges": [[0.5, 0.5, 1]]},
    {"grid": {"spacing": 0.125}, "voxels": {"beta": np.ones((8, 8)).tolist()}}])
def test_a_part_of_a_wall_is_refused_where_it_is_undecided(daemon, more):
    parts = [{"where": "sqrt(y - 0.5)", "dirichlet": 1}, {"neumann": 0}]
    job = {"grid": unit_grid(9), "boundary": {"dirichlet": 0, "x_min": parts}, **more}
    assert daemon.post("/v1/solve", job).expect(422).json()["pointer"] == "/boundary/x_min/0/where"
    parts.insert(0, {"where": "y < 0.5", "neumann": 0})
    daemon.solve(job)


def disc(radius, **more):
    return {"level_set": f"hypot(x - 0.5, y - 0.5) - {radius}", **more}


@pytest.mark.parametrize("more, place", [
    ({"interfaces": [disc(0.4, neumann=0, inside={"source": 1})]}, "/interfaces/0/inside/source"),
    ({"interfaces": [disc(0.4, conductor={}), disc(0.2, dirichlet=1)]}, "/interfaces/1/dirichlet"),
    ({"interfaces": [disc(0.4, dirichlet=1, inside={"source": 1}), disc(0.2, inside={"beta": 1})]},
     None),
    ({"grid": {**unit_grid(9), "axisymmetric": True},
      "boundary": {"dirichlet": 0, "x_min": {"dirichlet": 1}}}, "/boundary/x_min/dirichlet")])
def test_data_that_have_no_effect_are_named(daemon, more, place):
    result = daemon.solve({"grid": unit_grid(17), "solver": {"order": 2},
                           "boundary": {"dirichlet": 0}, **more})
    assert [each["message"].split()[0] for each in result["warnings"]] == [place] * bool(place)


@pytest.mark.parametrize("upper, lower, rough", [
    ({"neumann": "100*exp(-((y - 0.78)/0.003)^2)"}, {"neumann": 0}, True),
    ({"neumann": "1 + 100*exp(-((y - 0.22)/0.003)^2)"}, {"neumann": 0}, False),
    ({"dirichlet": "1 - y"}, {"dirichlet": 0}, True),
    ({"dirichlet": 1}, {"neumann": 0}, True),
    ({"dirichlet": "0.51*(1 - y)"}, {"dirichlet": "0.49*y"}, False)])
def test_the_parts_of_a_wall_have_their_peaks_and_steps_reported(daemon, upper, lower, rough):
    result = daemon.solve({
        "grid": unit_grid(17), "solver": {"order": 2},
        "boundary": {"dirichlet": 0, "x_min": [{"where": "y > 0.51", **upper}, lower]}})
    assert codes(result) == ({"rough_data"} if rough else set())


@pytest.mark.parametrize("dim, order", [(2, 2), (2, 4), (3, 2)])
@pytest.mark.parametrize("key", ["jump", "flux_jump", "dirichlet", "neumann"])
def test_a_peak_between_the_points_of_an_interface_is_reported(daemon, key, dim, order):
    """Each has an integral near 1 across it, so it moves u by a share of its range."""
    place = np.random.default_rng(dim + order).uniform(0.4, 0.6)
    job = {"grid": unit_grid(17, dim), "boundary": {"dirichlet": "x"}, "solver": {"order": order}}
    body = {"level_set": {"spheres": [[0.51] * dim + [0.3]]}}
    found = [daemon.solve({**job, "interfaces": [{**body, key: datum}]})["warnings"]
             for datum in (f"500*exp(-((y - {place})/0.001)^2)", f"abs(y - {place}) + sin(3*x)")]
    assert [[w["severity"] for w in each if w["code"] == "rough_data"] for each in found] == [
        ["major"], []]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("where, is_used", [("y > 0.9", True), ("y > 900", False)])
def test_a_part_of_a_wall_that_lies_beyond_it_draws_a_note(daemon, dim, where, is_used):
    parts = [{"where": where, "neumann": 0}, {"neumann": 0}]
    result = daemon.solve({"grid": unit_grid(17, dim), "outputs": [],
                           "boundary": {"dirichlet": 1, "x_max": parts}})
    notes = [each["message"] for each in result["warnings"] if each["code"] == "unused_data"]
    assert ["/boundary/x_max/0" in note for note in notes] == [True] * (not is_used)
