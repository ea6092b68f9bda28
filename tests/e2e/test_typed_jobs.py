"""Parameters, formulas in the place of numbers, and lists of points in each of their forms."""
import json

import numpy as np
import pytest

from daemons import request_body
from jobs import FLAT, Command, ball_job

PLAIN = {
    "grid": {"min": [-1, -0.75], "max": [1, 0.75], "shape": [33, 25]}, "beta": 80,
    "interfaces": [{"level_set": "hypot(x, y) - 0.5", "inside": {"beta": 2}, "covers": False}],
    "boundary": {"robin": {"alpha": 2, "value": "x"}}, "solver": {"order": 4},
    "probes": [[0.5, -0.25], [0, 0]], "source": {"values": [[1, 2], [0.5, 4]], "grid": {
        "min": [-1, -1], "max": [1, 1]}},
}
NAMED = {
    "parameters": {"R": 0.5, "L": "2*R", "h": "L/16", "water": "80", "over": False},
    "grid": {"min": ["-L", -0.75], "max": [1, "3*L/4"], "shape": ["2*L/h + 1", "25"]},
    "beta": "water", "solver": {"order": "2^2"},
    "interfaces": [{"level_set": "hypot(x, y) - R", "inside": {"beta": "1/R"}, "covers": "over"}],
    "boundary": {"robin": {"alpha": "4*R", "value": "x"}}, "probes": [["R", "-R/2"], [0, "0"]],
    "source": {"values": [[1, "2"], ["R", 4]], "grid": {"min": ["-L", "-L"], "max": ["L", "L"]}},
}


def quoted(value):
    if isinstance(value, dict):
        return {key: quoted(item) for key, item in value.items()}
    if isinstance(value, list):
        return [quoted(item) for item in value]
    return value if isinstance(value, str) else json.dumps(value)


@pytest.mark.parametrize("job", [
    NAMED, quoted(PLAIN),
    {**PLAIN, "grid": {"min": [-1, -0.75], "max": [1, 0.75], "spacing": 0.063}}],
    ids=["parameters", "quotes", "spacing"])
def test_other_spellings_give_the_same_bytes(daemon, job):
    got, expected = daemon.solve(job), daemon.solve(PLAIN)
    assert (got["fields"], got["probes"]) == (expected["fields"], expected["probes"])


def test_a_count_may_miss_by_rounding(daemon):
    for grid in ({"shape": ["0.3/0.1 + 1", 8]}, {"spacing": 0.1}):
        job = {"grid": {"min": [0, 0], "max": ["3*0.1", 0.7], **grid}, "boundary": {"dirichlet": 0}}
        assert daemon.field(job).shape == (4, 8)


def test_set_replaces_parameters_here_and_on_a_server(daemon, tmp_path):
    cfm = Command(tmp_path)
    cfm.save(NAMED)
    changed = {**NAMED["parameters"], "h": 0.125, "water": 3}
    expected = daemon.field({**NAMED, "parameters": changed})
    assert expected.shape == (17, 25)
    for place in (["--local"], ["--server", daemon.url]):
        cfm.run("solve", "job.json", "--set", "h=L/8", "--set=water = 3", "-o", "u.npy", *place)
        assert np.array_equal(np.load(tmp_path / "u.npy"), expected)
    assert cfm.json("check", "job.json", "--set", "h=0.5")["nodes"] == 5 * 25
    assert "it has R, L, h, water, over" in cfm.refusal(3, "check", "job.json", "--set", "r=1")
    assert "/parameters/R" in cfm.refusal(3, "check", "job.json", "--set", "R=0,5")
    assert "NAME=VALUE" in cfm.refusal(2, "check", "job.json", "--set", "R")


def test_a_form_may_set_a_parameter(daemon):
    body, kind = request_body({**PLAIN, "beta": "b", "parameters": {"b": 1}}, {"set": b"b=80"})
    reply = daemon.request("POST", "/v1/solve?format=npy", body, {"Content-Type": kind})
    assert np.array_equal(reply.expect(200).array(), daemon.field(PLAIN))


POINTS = np.array([[0.25, -0.5], [0.75, 0.125], [-0.5, 0.0]])


@pytest.mark.parametrize("data, keys", [
    (POINTS, {}), (np.asfortranarray(POINTS), {}), (POINTS.astype("f4").tobytes(), {"dtype": "f4"}),
    (b"250 -500\n750 125\n-500 0\n", {"scale": 0.001}), (POINTS - [1, 2], {"offset": [1, 2]}),
    (b"name;Y (m);x_m\na;-0,5;0,25\nb;0,125;0,75\nc;0;-0,5\n", {})])
def test_probes_from_a_file(daemon, data, keys):
    result = daemon.solve(ball_job(probes={"file": "p", **keys}), {"p": data})
    assert result["probes"] == daemon.solve(ball_job(probes=POINTS.tolist()))["probes"]


@pytest.mark.parametrize("text, words", [
    (b"x,y,z\n0,0,0\n", "other columns"), (b"0,0,0\n1,1,1\n", "a row of 2 coordinates"),
    (b"0,0\n,1\n1,1\n", "probe 2 of 3"), (b"0,0\n9,0\n", "outside the box")])
def test_wrong_probes_are_named(daemon, text, words):
    reply = daemon.post("/v1/solve", ball_job(probes={"file": "p"}), {"p": text})
    assert words in reply.expect(422).json()["detail"]


@pytest.mark.parametrize("name", ["q", "d", "Diameter (mm)"])
def test_another_column_is_not_taken_for_the_radius(daemon, name):
    reply = daemon.post("/v1/solve", ball_job({"spheres": {"file": "s"}}),
                        {"s": f"x,y,{name}\n0,0,0.5\n".encode()})
    assert "other columns" in reply.expect(422).json()["detail"]


def test_charges_in_each_form(daemon):
    rows = [[0.31, 0.2, 1], [-0.4, 0.1, -2]]
    job = {"grid": FLAT, "boundary": {"dirichlet": 0}}
    expected = daemon.solve({**job, "charges": [{"at": row[:2], "charge": row[2]} for row in rows]})
    assert len(expected["charges"]) == 2
    assert daemon.solve({**job, "charges": rows})["charges"] == expected["charges"]
    table = {"q.csv": b"charge,x,y\n1,0.31,0.2\n-2,-0.4,0.1\n"}
    result = daemon.solve({**job, "charges": {"file": "q.csv"}}, table)
    assert result["charges"] == expected["charges"]
