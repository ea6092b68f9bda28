"""What the conductivity does to the rest of a job."""
import numpy as np
import pytest

from jobs import Command
from manufactured import unit_grid

SAMPLE = {"grid": unit_grid(17), "report": {"conductivity": ["x"]}}
PERIODIC = {"periodic": ["x", "y"]}
DISC = {"level_set": "hypot(x - 0.4, y - 0.5) - 0.25"}


def test_charges_are_solved_beside_it_or_refused(daemon):
    job = {**SAMPLE, "beta": 3, "charges": [[0.3, 0.4, 1], [0.7, 0.6, -1]]}
    assert "no charges" in daemon.post("/v1/solve", job).expect(422).json()["detail"]
    both = daemon.solve({**job, "boundary": PERIODIC})
    alone = daemon.solve({**job, "boundary": PERIODIC, "report": {}})
    assert both["reaction_energy"] == pytest.approx(alone["reaction_energy"])
    assert both["conductivity"]["tensor"][0][0] == pytest.approx(3)


@pytest.mark.parametrize("more, place", [
    ({"source": 1}, "/source"), ({"reaction": 1}, "/reaction"), ({"exact": "x"}, "/exact"),
    ({"interfaces": [{**DISC, "flux_jump": 1}]}, "/interfaces/0/flux_jump"),
    ({"interfaces": [{**DISC, "conductor": {"charge": 1}}]}, "charge"),
    ({"interfaces": [{**DISC, "conductor": {}}], "source": 0}, None),
    ({"source": 1, "boundary": {"dirichlet": 0}}, None)])
def test_a_sample_names_what_it_leaves_out(daemon, more, place):
    notes = [each["message"] for each in daemon.solve({**SAMPLE, **more})["warnings"]
             if each["code"] == "unused_data"]
    assert [place in note for note in notes] == [True] * bool(place)


@pytest.mark.parametrize("periodic", ["x", "y"])
def test_converge_takes_out_a_constant_unless_plates_fix_it(daemon, tmp_path, periodic):
    job = {**SAMPLE, "beta": "exp(sin(2*pi*x) + cos(4*pi*x))", "reaction": 1,
           "boundary": {"periodic": [periodic]}, "solver": {"order": 2}}
    change = daemon.field({**job, "grid": unit_grid(33)})[::2, ::2] - daemon.field(job)
    cfm = Command(tmp_path)
    levels = cfm.json("converge", cfm.save(job), "--levels", 2)["levels"]
    assert levels[1]["errors"]["change"] == pytest.approx(
        np.ptp(change) / 2 if periodic == "x" else abs(change).max())


def test_a_conductor_may_cross_the_seam(daemon):
    def conductivity(level_set):
        return daemon.solve({
            **SAMPLE, "grid": {"min": [-1, -1], "max": [1, 1], "shape": [41, 41]},
            "interfaces": [{"level_set": level_set, "conductor": {}}], "boundary": PERIODIC,
            "solver": {"order": 2}})["conductivity"]["tensor"][0][0]
    assert conductivity("hypot(1 - abs(x), y) - 0.5") == \
        pytest.approx(conductivity("hypot(x, y) - 0.5"), rel=1e-5)


@pytest.mark.parametrize("more", [{}, {"boundary": {"dirichlet": 0}}])
def test_a_conductor_between_the_plates_leaves_no_number(daemon, more):
    result = daemon.solve({**SAMPLE, "report": {"conductivity": True}, **more,
                           "interfaces": [{"level_set": "abs(y - 0.5) - 0.2", "conductor": {}}]})
    assert result["conductivity"]["tensor"] == [[None, None], [None, pytest.approx(1 / 0.6)]]
    assert "short_circuit" in [each["code"] for each in result["warnings"]]
