"""A short form of `make sweep`: no wrong answer without a warning, and estimates that hold."""
import sys

import pytest

from daemons import ROOT

sys.path.insert(0, str(ROOT / "tests/sweep"))
import trials  # noqa: E402


def test_a_film_a_cell_thick_that_no_stencil_crosses_is_solved_at_order_two(daemon):
    trial = trials.run(daemon, 703)
    assert trial.family == "coated_ball" and trial.order == 2 and trial.error < trials.WRONG


@pytest.mark.parametrize("family", range(len(trials.FAMILIES)))
def test_random_jobs_are_right_or_say_that_they_are_not(daemon, family):
    for seed in range(family, 2 * len(trials.FAMILIES), len(trials.FAMILIES)):
        trial = trials.run(daemon, seed, solid_share=0, tries_order_two=False)
        assert not trial.silent and not trial.underestimated, trial
