"""Every format holds the same result, as independent readers see it."""
import json
import subprocess
import sys

import numpy as np
import pytest

from jobs import ALL_OUTPUTS, FLAT, SOLID, ball_job, coordinates, distance
from replies import pixels_of, results_of

# VTK runs apart, since its libraries are large.
READ_VTI = """
import json, sys
from vtkmodules.vtkIOXML import vtkXMLImageDataReader
reader = vtkXMLImageDataReader()
reader.SetFileName(sys.argv[1])
reader.Update()
image = reader.GetOutput()
data, nodes = image.GetPointData(), range(image.GetNumberOfPoints())
arrays = {data.GetArrayName(k): [data.GetArray(k).GetTuple(n) for n in nodes]
          for k in range(data.GetNumberOfArrays())}
json.dump({"shape": image.GetDimensions(), "points": [image.GetPoint(n) for n in nodes],
           "active": [data.GetScalars().GetName(), data.GetVectors().GetName()], **arrays},
          sys.stdout)
"""


def lightness(pixels):
    luminance = (pixels / 255.0) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    return np.cbrt(luminance)


@pytest.mark.parametrize("axes", ["xy", "yx", "xyz", "zxy"])
def test_json_npy_and_raw_hold_the_same_bits(daemon, axes):
    grid = (FLAT, SOLID)[len(axes) - 2]
    fetch = results_of(daemon, ball_job(grid=grid, outputs=ALL_OUTPUTS, array_axes=axes))
    fields = fetch().json()["fields"]
    shape = [grid["shape"]["xyz".index(axis)] for axis in axes]
    assert list(fields) == ALL_OUTPUTS
    for name in ALL_OUTPUTS:
        array, raw = fetch(f"format=npy&field={name}").array(), fetch(f"format=raw&field={name}")
        assert list(array.shape) == shape + [len(axes)] * (name == "gradient")
        assert raw.body == array.tobytes() == np.array(fields[name], array.dtype).tobytes()
        assert raw.headers["X-Cfm-Shape"] == ",".join(map(str, array.shape))
        assert (raw.headers["X-Cfm-Dtype"], raw.headers["X-Cfm-Axes"]) == (array.dtype.str, axes)


def test_gradient_components_follow_x_y_z_in_any_array_order(daemon):
    job = {"grid": SOLID, "boundary": {"dirichlet": "x + 2*y + 3*z"}, "outputs": ["gradient"],
           "array_axes": "zyx"}
    assert abs(results_of(daemon, job)("format=npy").array() - [1, 2, 3]).max() < 1e-10


def test_headers_carry_the_norms(daemon):
    fetch = results_of(daemon, ball_job(exact="x"))
    summary, headers = fetch("field=none").json(), fetch("format=npy").headers
    assert "fields" not in summary
    for norm in ("linf", "l2", "l1"):
        assert float(headers[f"X-Cfm-Error-{norm}"]) == summary["errors"][norm] > 0
    assert headers["X-Cfm-Warnings"] == str(len(summary["warnings"]))
    assert headers["X-Cfm-Error-Estimated-Linf"] is None


def test_no_outputs_give_the_summary_alone(daemon):
    fetch = results_of(daemon, ball_job(outputs=[], probes=[[0.2, -0.1]]))
    assert "fields" not in fetch().json() and fetch().json()["probes"][0]["region"] == 1
    assert fetch("format=npy", 422).json()["pointer"] == "/outputs"


@pytest.mark.parametrize("query, status, words", [
    ("format=xls", 400, "vti"), ("field=u", 400, "solution"), ("field=gradient", 422, "outputs"),
    ("format=png&slice=w", 400, "z:12"), ("format=png&slice=z:11", 422, "0 to 10"),
    ("format=png&size=99999", 400, "2048"), ("format=npy&slice=3", 422, "png"),
    ("format=npy&field=none", 422, "json"), ("format=vtp", 422, '"surface"'),
    ("format=dx&field=gradient", 422, "solution or region"), ("field=probes", 422, "no probes"),
    ("format=png&range=2,1", 400, "-1,1"), ("format=png&range=1,", 400, "-1,1"),
    ("format=png&range=-1,inf", 400, "-1,1"), ("format=csv&range=0,1", 422, "png")])
def test_a_wrong_view_is_explained(daemon, query, status, words):
    reply = daemon.post(f"/v1/solve?{query}", ball_job(grid=SOLID))
    assert words in reply.expect(status).json()["detail"]


@pytest.mark.parametrize("grid, axes", [(FLAT, "xy"), (SOLID, "yzx")], ids=["2-D", "3-D"])
def test_vtk_reads_vti(daemon, tmp_path, grid, axes):
    dim, job = len(axes), ball_job(grid=grid, outputs=ALL_OUTPUTS)
    path = tmp_path / "result.vti"
    path.write_bytes(results_of(daemon, {**job, "array_axes": axes})("format=vti").body)
    run = subprocess.run([sys.executable, "-c", READ_VTI, path], capture_output=True, check=True)
    read, fields = json.loads(run.stdout), daemon.solve(job)["fields"]
    assert not run.stderr
    assert read["shape"] == (grid["shape"] + [1])[:3] and read["active"] == ALL_OUTPUTS[:2]

    def as_field(name):
        return np.reshape(read[name], (*grid["shape"], -1), order="F")
    assert abs(as_field("points")[..., :dim] - np.stack(coordinates(grid), -1)).max() < 1e-12
    assert np.array_equal(as_field("solution")[..., 0], fields["solution"])
    assert np.array_equal(as_field("region")[..., 0], distance(grid) <= 0)
    assert np.array_equal(as_field("gradient")[..., :dim], fields["gradient"])
    assert as_field("gradient").shape[-1] == 3 and not as_field("gradient")[..., dim:].any()


def test_lightness_follows_the_field_with_x_right_and_y_up(daemon):
    job = {"grid": FLAT, "boundary": {"dirichlet": "x + 2*y"}, "array_axes": "yx"}
    reply = results_of(daemon, job)("format=png&size=220")
    x, y = coordinates({**FLAT, "shape": [220, 180]})
    assert np.corrcoef(lightness(pixels_of(reply)).ravel(), (x + 2 * y).ravel())[0, 1] > 0.995
    assert json.loads(f"[{reply.headers['X-Cfm-Range']}]") == pytest.approx([-2.8, 3])


@pytest.mark.parametrize("field", ALL_OUTPUTS)
def test_the_interface_is_drawn_all_round_and_in_its_place(daemon, field):
    fetch = results_of(daemon, ball_job(outputs=ALL_OUTPUTS))
    pixels = pixels_of(fetch(f"format=png&field={field}"))
    fine, line = {**FLAT, "shape": pixels.shape[:2]}, pixels.min(axis=2) > 240
    x, y = coordinates(fine)
    assert abs(distance(fine)[line]).max() < 0.02
    assert np.histogram(np.arctan2(y + 0.13, x - 0.21)[line], 90, (-np.pi, np.pi))[0].all()


@pytest.mark.parametrize("slice_, plane, size", [
    ("", np.s_[:, :, 5], (110, 90)), ("&slice=2", np.s_[:, :, 2], (110, 90)),
    ("&slice=x:14", np.s_[14], (110, 110)), ("&slice=y", np.s_[:, 6], (110, 90))])
def test_slices(daemon, slice_, plane, size):
    fetch = results_of(daemon, ball_job(grid=SOLID))
    reply, values = fetch(f"format=png&size=110{slice_}"), fetch("format=npy").array()[plane]
    assert json.loads(f"[{reply.headers['X-Cfm-Range']}]") == [values.min(), values.max()]
    assert pixels_of(reply).shape[:2] == size


def test_a_constant_field_is_one_colour(daemon):
    fetch = results_of(daemon, {"grid": FLAT, "boundary": {"dirichlet": 3}})
    pixels = pixels_of(fetch("format=png"))
    assert (pixels == pixels[0, 0]).all()
