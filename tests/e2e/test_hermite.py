"""The paper's own scheme: the orders that theory gives it, and where it falls below them."""
import os

import numpy as np
import pytest
import sympy as sp

from examples import PAPER, example, with_data_on_the_interface_only
from manufactured import Body, Case, ball, codes, two_media, x, y, z

HERMITE = {"correction": "hermite"}
WAVE = sp.sin(3 * x) * sp.exp(2 * y)
ZERO = sp.Integer(0)

# The scatter of a slope fitted to a few grids, each of which cuts the interface its own way.
SCATTER = 0.3


def norms(daemon, job, nodes):
    grid = {**job["grid"], "shape": [nodes] * len(job["grid"]["shape"])}
    result = daemon.post("/v1/solve?field=none", {
        **job, "grid": grid, "outputs": ["gradient"], "solver": HERMITE}).expect(200).json()
    assert result["solver"]["correction"] == "hermite" and result["solver"]["order"] == 4
    return result["errors"]["linf"], result["errors"]["gradient_linf"]


def slopes(nodes, errors):
    return -np.polyfit(np.log(np.array(nodes) - 1), np.log(errors), 1)[0]


def disc(a, b):
    return Case(ZERO, [Body(sp.sqrt((x - a)**2 + (y - b)**2) - 0.3, WAVE)]).job(9)


def test_a_curve_gives_orders_three_and_a_half_and_three(daemon):
    nodes = (49, 97, 193, 385)
    jobs = [disc(*centre) for centre in np.random.default_rng(1).uniform(0.47, 0.53, (5, 2))]
    means = [np.exp(np.log([norms(daemon, job, n) for job in jobs]).mean(0)) for n in nodes]
    assert slopes(nodes, means) == pytest.approx([3.5, 3], abs=SCATTER)


@pytest.mark.parametrize("dim", [2, 3])
def test_samples_do_as_well_as_formulas(daemon, dim):
    case = two_media(ball(0.29, *(0.52, 0.47, 0.51)[:dim]), dim=dim)
    formulas = daemon.solve(case.job(33, **HERMITE))
    samples = daemon.solve(*case.sampled(33, **HERMITE))
    assert samples["errors"]["linf"] == pytest.approx(formulas["errors"]["linf"], 0.1)
    assert samples["errors"]["linf"] < 32**-3.5 and not codes(samples)


def test_a_line_along_the_grid_gives_order_three(daemon):
    nodes = (65, 129, 257)
    errors = [norms(daemon, Case(ZERO, [Body(y - 0.5 - 0.3 / (n - 1), WAVE)]).job(n), n)[0]
              for n in nodes]
    assert slopes(nodes, errors) == pytest.approx(3, abs=SCATTER)


@pytest.mark.unsanitized("it measures an error on a fine 3-D grid; coarser ones run the same code")
def test_the_level_set_errs_far_less_than_the_fit(daemon):
    """A cubic follows a quadratic jump exactly, so then only the placing of the torus errs."""
    ring = sp.sqrt((x - 0.505)**2 + (y - 0.503)**2) - 0.3
    torus = sp.sqrt(ring**2 + (z - 0.502)**2) - 0.125
    placing, fitting = (norms(daemon, Case(ZERO, [Body(torus, u)], dim=3).job(9), 41)[0]
                        for u in (x * y + z * z, WAVE * sp.cos(2 * z)))
    assert placing < fitting / 10


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_examples(daemon, name):
    job = with_data_on_the_interface_only(example(name))
    flat = len(job["grid"]["shape"]) == 2
    if not flat and "CFM_SANITIZED" in os.environ:
        pytest.skip("the finer 3-D grids are too slow under the sanitizers")
    nodes = (49, 65, 97, 129, 193, 257, 385, 513) if flat else (33, 49, 65, 81)
    order, gradient_order = slopes(nodes, [norms(daemon, job, n) for n in nodes])
    assert order > 3.5 - SCATTER
    assert gradient_order > (3 - SCATTER if flat else 2)  # these 3-D grids are short of order 3


@pytest.mark.unsanitized("it measures an error on a fine 3-D grid; coarser ones run the same code")
@pytest.mark.parametrize("centre, least, most", [((0.48, 0.45, 0.7165), 0.5, 2),
                                                 ((0.6965, 0.45, 0.5), 2.5, 4)])
def test_the_bumpy_spheres_gradient_stalls_only_at_its_poles(daemon, centre, least, most):
    """The level set has no second derivative there, so its cubic's normal is of first order. The
    boxes are a sixteenth as wide as the example's, and reach the spacing of its 769 nodes."""
    job = with_data_on_the_interface_only(example("bumpy-sphere"))
    inner = job["interfaces"][0]
    job["boundary"] = {"dirichlet": f"if({inner['level_set']} <= 0, {inner['inside']['exact']}, 0)"}
    job["grid"].update(min=[c - 0.0301 for c in centre], max=[c + 0.0324 for c in centre])
    nodes = (13, 25, 49)
    assert least < slopes(nodes, [norms(daemon, job, n)[1] for n in nodes]) < most


@pytest.mark.parametrize("waves", [3, 6, 12, 24, 48])
def test_the_misfit_warns_when_the_error_is_large(daemon, waves):
    """It is of the size of the error in u, and the warning starts between these two."""
    u = sp.sin(waves * x + 0.3) * sp.cos(2 * y)
    job = Case(ZERO, [Body((x - 0.51)**2 + (y - 0.48)**2 - 0.09, u)]).job(129, **HERMITE)
    result = daemon.solve(job)
    share = result["errors"]["linf"] / 2
    assert (share > 1.5e-5) if "under_resolved" in codes(result) else (share < 7.5e-4)
