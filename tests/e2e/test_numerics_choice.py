"""Where the high order gives way to order 2, and where it does not."""
import numpy as np
import pytest

from manufactured import codes, unit_grid

H = 1 / 32
METAL = {"inside": {"beta": 100}}
DISC = "hypot(x - 0.31, y - 0.52) - 0.17"


def job(*interfaces, **more):
    return {"grid": unit_grid(33), "interfaces": list(interfaces), "boundary": {"dirichlet": "x"},
            "outputs": [], **more}


def pair(gap):
    return [f"hypot(x - {0.51 + side * (0.17 + gap * H / 2)}, y - 0.48) - 0.17" for side in (-1, 1)]


GIVE_WAY = {
    "corner": job({"level_set": "max(abs(x - 0.51), abs(y - 0.48)) - 0.2", **METAL}),
    "blunt corner": job({"level_set": "hypot(x - 0.51, abs(y - 0.48) + 0.07) - 0.3", **METAL}),
    "gap in one level set": job({"level_set": "min({}, {})".format(*pair(0.3)), **METAL}),
    "gap with one beta": job({"level_set": "min({}, {})".format(*pair(0.3)), "flux_jump": 1}),
    "gap at a wall": job({"level_set": f"hypot(x - 0.5, y - {0.8 - 0.15 * H}) - 0.2", **METAL}),
    "coating": job({"level_set": f"{DISC} - {0.6 * H}", **METAL},
                   {"level_set": DISC, "inside": {"beta": 1}}),
    "small disc": job({"level_set": f"hypot(x - 0.51, y - 0.48) - {1.6 * H}", **METAL}),
    "film beside a body": job({"level_set": f"min({DISC}, abs(x - 0.76) - 0.003)", **METAL}),
    "speck beside a body": job({"level_set": f"min({DISC}, hypot(x - 0.765, y - 0.52) - 0.004)",
                                "flux_jump": 1}),
    "boundary layer": job({"level_set": DISC, "dirichlet": 1}, reaction=9 / H**2,
                          boundary={"dirichlet": 0}),
}


@pytest.mark.parametrize("name", GIVE_WAY)
def test_order_two_takes_over_and_says_where(daemon, name):
    result = daemon.solve(GIVE_WAY[name])
    assert result["solver"]["order"] == 2
    assert any(w["code"] == "under_resolved" and "at" in w for w in result["warnings"])


@pytest.mark.parametrize("medium", [{"beta": "if(x < 0.51, 1, 3)"},
                                    {"reaction": "if(x < 0.51, 0, 1000)"}])
def test_rough_coefficients_get_order_two(daemon, medium):
    result = daemon.solve(job(**medium))
    assert result["solver"]["order"] == 2 and "lower_order" in codes(result)


@pytest.mark.parametrize("interfaces", [
    [{"level_set": f"hypot(x - 0.51, y - 0.48) - {5 * H}", **METAL}],
    [{"level_set": level_set, **METAL} for level_set in pair(2.5)],
    [{"level_set": level_set, "flux_jump": 1} for level_set in pair(0.3)]])
def test_order_four_stays_where_it_is_the_better(daemon, interfaces):
    def solution(n, order):
        result = daemon.solve({**job(*interfaces), "grid": unit_grid(n), "outputs": ["solution"],
                               "solver": {"order": order}})
        assert result["solver"]["order"] == order
        return np.array(result["fields"]["solution"])
    reference = solution(129, 4)[::4, ::4]
    assert abs(solution(33, 4) - reference).max() < abs(solution(33, 2) - reference).max() / 2


def test_a_corner_with_one_beta_and_smooth_jumps_keeps_order_four(daemon):
    square = {"level_set": "max(abs(x - 0.51), abs(y - 0.48)) - 0.2", "jump": "exp(x)*cos(y)",
              "flux_jump": "exp(x)*(nx*cos(y) - ny*sin(y))", "inside": {"exact": 0}}
    result = daemon.solve(job(square, exact="exp(x)*cos(y)",
                              boundary={"dirichlet": "exp(x)*cos(y)"}))
    assert result["solver"]["order"] == 4 and result["errors"]["linf"] < 1e-6


def test_a_constant_solution_is_no_reason_to_give_way(daemon):
    result = daemon.solve(job({"level_set": DISC, "dirichlet": 3}, boundary={"neumann": 0}))
    assert result["solver"]["order"] == 4 and not codes(result)
