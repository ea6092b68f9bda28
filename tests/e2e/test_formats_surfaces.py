"""Surfaces, probes, bodies and voxels, in every format that holds them."""
import io
import json
import re
import subprocess
import sys

import numpy as np
import pytest

from jobs import CENTRE, FLAT, SOLID, Command, ball_job, coordinates, distance
from replies import pixels_of, results_of

OUTPUTS = ["solution", "gradient", "region", "flux", "surface"]
SIDES = ["value_outside", "value_inside", "flux_outside", "flux_inside"]
GRIDS = pytest.mark.parametrize("grid", [FLAT, SOLID], ids=["2-D", "3-D"])

# VTK runs apart, since its libraries are large.
READ_VTK = """
import json, sys
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader
reader = vtkXMLGenericDataObjectReader()
reader.SetFileName(sys.argv[1])
reader.Update()
mesh = reader.GetOutput()
def arrays(data):
    return {array.GetName(): [array.GetTuple(n) for n in range(array.GetNumberOfTuples())]
            for array in map(data.GetArray, range(data.GetNumberOfArrays()))}
cells = map(mesh.GetCell, range(mesh.GetNumberOfCells()))
json.dump({"points": [mesh.GetPoint(n) for n in range(mesh.GetNumberOfPoints())],
           "cells": [list(map(cell.GetPointId, range(cell.GetNumberOfPoints()))) for cell in cells],
           "at_points": arrays(mesh.GetPointData()), "in_cells": arrays(mesh.GetCellData())},
          sys.stdout)
"""


def read_with_vtk(reply, path):
    path.write_bytes(reply.body)
    run = subprocess.run([sys.executable, "-c", READ_VTK, path], capture_output=True, check=True)
    assert not run.stderr
    return json.loads(run.stdout)


def read_csv(reply):
    assert reply.headers.get_content_type() == "text/csv"
    names = reply.body.decode().partition("\n")[0].split(",")
    return names, np.loadtxt(io.BytesIO(reply.body), delimiter=",", skiprows=1, ndmin=2)


def read_bundle(reply):
    line, _, data = reply.body.partition(b"\n")
    summary = json.loads(line)
    assert all((len(line) + 1 + each["offset"]) % 8 == 0 for each in summary["arrays"])
    return summary, {each["name"]: np.ndarray(each["shape"], each["dtype"], data, each["offset"])
                     for each in summary.pop("arrays")}


def layered_job(grid, **top):
    """A ball, an interface beyond the box, and a plane. u is x + 2y, and 1 less in the ball."""
    job = ball_job(grid=grid, interface={"flux_jump": 0}, outputs=OUTPUTS, beta=3, **top)
    job["interfaces"] += [{"level_set": "x + 9"}, {"level_set": "x + 0.71"}]
    return job


@GRIDS
def test_the_surface_is_the_same_in_json_csv_npy_and_vtp(daemon, tmp_path, grid):
    dim, fetch = len(grid["shape"]), results_of(daemon, layered_job(grid))
    ball, absent, plane = surfaces = fetch("field=surface").json()["fields"]["surface"]
    assert not any(absent.values()) and np.array(plane["vertices"])[:, 0] == pytest.approx(-0.71)
    at = np.array(ball["vertices"])
    normals = (at - CENTRE[:dim]) / 0.5
    assert np.linalg.norm(normals, axis=1) == pytest.approx(1, abs=0.02)
    assert ball["value_outside"] == pytest.approx(at[:, :2] @ [1, 2], abs=1e-3)
    assert ball["value_inside"] == pytest.approx(at[:, :2] @ [1, 2] - 1, abs=1e-3)
    assert ball["flux_outside"] == pytest.approx(normals[:, :2] @ [3, 6], abs=0.05)

    table = np.vstack([np.column_stack([each["vertices"], *map(each.get, SIDES),
                                        [k] * len(each["vertices"])])
                       for k, each in enumerate(surfaces) if each["vertices"]])
    names, rows = read_csv(fetch("format=csv&field=surface"))
    assert names == [*"xyz"[:dim], *SIDES, "interface"] and np.array_equal(rows, table)
    assert np.array_equal(fetch("format=npy&field=surface").array(), table)
    mesh = read_with_vtk(fetch("format=vtp"), tmp_path / "surface.vtp")
    assert np.array_equal(np.hstack([np.array(mesh["points"])[:, :dim],
                                     *map(mesh["at_points"].get, names[dim:])]), table)
    assert mesh["cells"] == ball["elements"] + (np.array(plane["elements"]) + len(at)).tolist()


@pytest.mark.parametrize("grid, axes", [(FLAT, "yx"), (SOLID, "zxy")], ids=["2-D", "3-D"])
def test_csv_opendx_and_bundles_hold_the_arrays(daemon, grid, axes):
    dim, order = len(axes), ["xyz".index(axis) for axis in axes]
    fetch = results_of(daemon, layered_job(grid, array_axes=axes, probes=[CENTRE[:len(axes)]]))
    summary, arrays = read_bundle(fetch("format=bundle"))
    assert list(arrays) == [*OUTPUTS, "probes", "elements"] and "probes" not in summary
    for name in [*OUTPUTS, "probes"]:
        assert np.array_equal(arrays[name], fetch(f"format=npy&field={name}").array())
    assert arrays["flux"] == pytest.approx(3 * arrays["gradient"])

    names, rows = read_csv(fetch("format=csv"))
    assert names == [*"xyz"[:dim], "solution", *(f"gradient_{k}" for k in "xyz"[:dim]), "region",
                     *(f"flux_{k}" for k in "xyz"[:dim])]
    nodes = np.stack([axis.transpose(order) for axis in coordinates(grid)], -1).reshape(-1, dim)
    assert abs(rows[:, :dim] - nodes).max() < 1e-14
    assert np.array_equal(rows[:, dim:], np.hstack([arrays[name].reshape(len(rows), -1)
                                                    for name in OUTPUTS[:4]]))

    head, data = re.match(r"(.*) data follows\n(.*?)\nattribute", fetch("format=dx").body.decode(),
                          re.DOTALL).groups()
    counts, origin, *deltas = (np.array(line.split(), float)[:dim] for line in re.findall(
        r"(?:gridpositions counts|origin|delta) (.*)", head))
    assert list(counts) == grid["shape"] and list(origin) == grid["min"]
    assert origin + (counts - 1) @ deltas[:dim] == pytest.approx(grid["max"])
    assert np.array_equal(np.array(data.split(), float).reshape(grid["shape"]).transpose(order),
                          arrays["solution"])


def test_many_probes_are_the_same_as_text_and_as_an_array(daemon):
    points = np.random.default_rng(1).uniform(-0.9, 0.9, (3000, 2))
    fetch = results_of(daemon, ball_job(outputs=[], probes=points.tolist()))
    table = fetch("format=npy&field=probes").array()
    assert np.array_equal(table[:, :2], points) and set(table[:, -1]) == {0, 1}
    assert np.array_equal(table, [[*each["at"], each["value"], *each["gradient"], each["region"]]
                                  for each in fetch().json()["probes"]])
    names, rows = read_csv(fetch("format=csv"))
    assert names == ["x", "y", "value", "gradient_x", "gradient_y", "region"]
    assert np.array_equal(rows, table)


def test_a_body_is_null_nan_or_grey(daemon):
    job = ball_job(outputs=["solution", "surface"], probes=[CENTRE[:2]])
    job["interfaces"] = [{"level_set": job["interfaces"][0]["level_set"], "neumann": 0}]
    fetch, inside = results_of(daemon, job), distance(FLAT) <= 0
    result = json.loads(fetch().body, parse_constant=pytest.fail)
    assert np.array_equal(np.equal(result["fields"]["solution"], None), inside)
    assert result["probes"][0]["value"] is None
    assert set(result["fields"]["surface"][0]["value_inside"]) == {None}
    assert np.array_equal(np.isnan(read_csv(fetch("format=csv"))[1][:, 2]), inside.ravel())
    reply = fetch("format=png&size=220")
    pixels = pixels_of(reply)
    depth, grey = -distance({**FLAT, "shape": pixels.shape[:2]}), (pixels == 150).all(axis=2)
    assert grey[depth > 0.03].all() and not grey[depth < -0.03].any()
    assert json.loads(f"[{reply.headers['X-Cfm-Range']}]") == pytest.approx([-2.8, 3])


def test_voxels_fill_the_box(daemon, tmp_path):
    fetch = results_of(daemon, {
        "grid": {"spacing": [2, 1]}, "report": {"conductivity": ["x"]},
        "outputs": ["solution", "flux"],
        "voxels": {"labels": [[7, 7, 9]] * 4, "materials": {"9": {"beta": 0}, "7": {"beta": 3}}}})
    summary = fetch("field=none").json()
    assert summary["grid"] == {"min": [0, 0], "max": [8, 3], "shape": [4, 3], "voxels": True}
    assert summary["labels"] == [7, 9]
    rows = read_csv(fetch("format=csv"))[1]
    assert rows[:, :2].tolist() == [[x, y] for x in (1, 3, 5, 7) for y in (0.5, 1.5, 2.5)]
    assert rows[:, 2] == pytest.approx(np.where(rows[:, 1] < 2, rows[:, 0] / 8, np.nan),
                                       nan_ok=True)
    assert b"origin 1.0 0.5 0.0\ndelta 2.0 0.0 0.0" in fetch("format=dx").body
    image = read_with_vtk(fetch("format=vti"), tmp_path / "voxels.vti")
    assert image["points"][-1] == [8, 3, 0] and not image["at_points"]
    assert np.array(image["in_cells"]["flux"])[:, 0] == pytest.approx([3 / 8] * 8 + [0] * 4)
    blocks = pixels_of(fetch("format=png&size=80")).reshape(4, 20, 3, 10, 3)
    assert (blocks == blocks[:, :1, :, :1]).all() and (blocks[:, :, 2] == 150).all()


@pytest.mark.parametrize("grid", [FLAT, {**SOLID, "shape": [15, 13, 4]}], ids=["2-D", "3-D"])
def test_a_picture_takes_straight_sides_from_the_surface(daemon, grid):
    fetch = results_of(daemon, ball_job("max(abs(x), abs(y)) - 0.53", grid, solver={"order": 2},
                                        outputs=["solution", "surface"]))
    line = pixels_of(fetch("format=png&size=440")).min(axis=2) > 240
    x, y = np.abs(coordinates({**FLAT, "shape": line.shape}))
    on_a_side = np.minimum(x, y) < 0.35
    assert abs(np.maximum(x, y) - 0.53)[line & on_a_side].max() < 0.006
    assert (line & on_a_side).sum() >= 4 * 0.7 * 200 - 8


def test_a_range_sets_the_ends_of_the_colours(daemon):
    fetch = results_of(daemon, {"grid": FLAT, "boundary": {"dirichlet": "x"}})
    whole, reply = pixels_of(fetch("format=png&size=220")), fetch("format=png&size=220&range=0,0.1")
    assert reply.headers["X-Cfm-Range"] == "0.0,0.1"
    assert (pixels_of(reply)[:100] == whole[0]).all()
    assert (pixels_of(reply)[110:] == whole[-1]).all()


def test_the_command_writes_what_the_daemon_does(daemon, tmp_path):
    cfm, job = Command(tmp_path), layered_job(FLAT, probes=[[0, 0]])
    files = {"a.csv": "csv", "a.dx": "dx", "a.vtp": "vtp", "probes=b.csv": "csv&field=probes",
             "flux=a.png": "png&field=flux&range=-1e-3,1e25"}
    words = [cfm.save(job), "--range=-1e-3,1e25", *(f"-o{name}" for name in files)]
    fetch = results_of(daemon, job)
    for where in (["--local"], ["--server", daemon.url]):
        cfm.run("solve", *words, *where)
        for name, query in files.items():
            written = tmp_path / name.rpartition("=")[2]
            assert written.read_bytes() == fetch(f"format={query}").body
            written.unlink()
