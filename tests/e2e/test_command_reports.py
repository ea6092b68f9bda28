"""The reported numbers as the command prints them, on problems with known answers."""
import re

import numpy as np
import pytest

SQUARE = {"min": [-1, -1], "max": [1, 1], "shape": [33, 33]}
COAXIAL = 2 * np.pi / np.log(0.9 / 0.3)


def coaxial_line(**top):
    return {"grid": SQUARE, "boundary": {"dirichlet": 0}, "report": {"capacitance": True},
            "interfaces": [{"name": "wire\x1b[2J", "level_set": "hypot(x, y) - 0.3",
                            "dirichlet": 1},
                           {"level_set": "0.9 - hypot(x, y)", "dirichlet": 0}], **top}


def rows(text, label):
    """The numbers on each line that starts with the label."""
    return [[float(word) for word in re.findall(r"(?<= )-?\d[\d.e+-]*", line)]
            for line in re.findall(rf"(?m)^{re.escape(label)}(.*)", text)]


def test_a_capacitance_matrix_with_its_names_units_and_errors(cfm):
    job = coaxial_line(solver={"estimate_error": True}, units={"capacitance": "pF/m"},
                       grid={**SQUARE, "shape": [65, 65]})
    text = cfm.text("solve", cfm.save(job))
    assert "\x1b" not in text and text.endswith(" pF/m\n") and "interface 1\n" in text
    [[own, error, mutual, _]] = rows(text, "capacitance wire?[2J")
    estimates = cfm.json("solve", "job.json")["estimated_errors"]
    assert error == pytest.approx(estimates["capacitance"]["matrix"][0][0], rel=0.05)
    assert [own, -mutual] == pytest.approx([COAXIAL] * 2, abs=2 * error)


def test_a_lone_capacitance_is_the_last_line(cfm):
    job = coaxial_line(units={"capacitance": "F"})
    job["interfaces"].pop()
    label, value, *rest = cfm.text("solve", cfm.save(job)).splitlines()[-1].split()
    assert [label, *rest] == ["capacitance", "F", "(of", "wire?[2J)"]
    # Seen from a thin wire at its centre, a square is a circle 1.0787 times as wide.
    assert float(value) == pytest.approx(2 * np.pi / np.log(1.0787 / 0.3), rel=0.01)


def test_a_tortuosity_is_the_last_line(cfm):
    job = {"grid": {"spacing": 1}, "report": {"conductivity": ["y"], "integrals": True},
           "voxels": {"labels": [[4, 4, 4], [4, 4, 4], [0, 0, 0], [0, 4, 0]],
                      "materials": {"0": {"beta": 0}, "4": {"beta": 6}}}}
    text = cfm.text("solve", cfm.save(job))
    assert "4 x 3 voxels" in text and "conductivity x" not in text
    assert rows(text, "conductivity y") == [[3]] and rows(text, "label 4")[0][0] == 7
    assert text.splitlines()[-1].split() == ["tortuosity", "y", "1.1666667"]
    assert "image" in cfm.refusal(3, "converge", "job.json")


def test_a_solvation_energy_is_not_buried_under_its_charges(cfm):
    """Thirteen charges at the centre of a disc act as one."""
    job = {"grid": SQUARE, "beta": 8, "boundary": {"dirichlet": "-log(hypot(x, y))/(16*pi)"},
           "interfaces": [{"level_set": "hypot(x, y) - 0.5", "inside": {"beta": 2}}],
           "charges": [{"at": [0, 0], "charge": 1 / 13}] * 13, "units": {"reaction_energy": "J"}}
    text = cfm.text("solve", cfm.save(job))
    energy = np.log(0.5) * (1 / 2 - 1 / 8) / (4 * np.pi)
    assert rows(text, "reaction energy") == [[pytest.approx(energy, 1e-4)]]
    assert " J " in text and "charge 0" not in text


def test_a_warning_shows_its_severity(cfm):
    job = {"grid": SQUARE, "boundary": {"dirichlet": 0}, "interfaces": [{"level_set": "x + 9"}]}
    [warning] = cfm.json("solve", cfm.save(job))["warnings"]
    assert f"({warning['code']}): [{warning['severity']}] " in cfm.run("solve", "job.json")[1]


def test_converge_extrapolates_a_reported_number(cfm):
    """u = sin(pi x) sinh(pi y) / sinh(pi), whose energy is pi coth(pi) / 4."""
    job = {"grid": {"min": [0, 0], "max": [1, 1], "shape": [9, 9]}, "solver": {"order": 2},
           "boundary": {"dirichlet": 0, "y_max": {"dirichlet": "sin(pi*x)"}},
           "report": {"integrals": True}}
    trends = {each["name"]: each for each in cfm.json("converge", cfm.save(job))["reported"]}
    energy, exact = trends["region 0, energy"], np.pi / 4 / np.tanh(np.pi)
    assert len(energy["values"]) == 4 and energy["order"] == pytest.approx(2, abs=0.2)
    assert abs(energy["extrapolated"] - exact) < abs(energy["values"][-1] - exact) / 10
    assert "order" not in trends["wall y_max, area"]
    [[finest, _, order, limit]] = rows(cfm.text("converge", "job.json"), "region 0, energy")
    assert [finest, limit] == pytest.approx([energy["values"][-1], energy["extrapolated"]], 1e-9)
    assert order == round(energy["order"], 2)
