"""Meshes and molecules as their programs write them, and the jobs that cfm new drafts."""
import json

import numpy as np
import pytest

from jobs import Command
from specimens import binary_stl, octahedron, picture, pillow_tiff, pqr, text_stl

BOX = {"min": [-1, -1, -1], "max": [1, 1, 1], "shape": [7, 8, 9]}
TRIANGLES = octahedron([0.0625, -0.125, 0.03125], 0.75)
TEXT = text_stl(TRIANGLES)


def body_job(level_set, grid=BOX, **top):
    return {"grid": grid, "boundary": {"dirichlet": "x"}, "solver": {"order": 2},
            "interfaces": [{"level_set": level_set, "inside": {"beta": 4}}], **top}


def encoded(data):
    return data.encode() if isinstance(data, str) else data


@pytest.fixture(scope="module")
def plain_mesh(session_daemon):
    return session_daemon.field(body_job({"file": "a.stl"}), {"a.stl": binary_stl(TRIANGLES)})


def test_a_mesh_lies_where_its_file_says(daemon):
    result = daemon.solve(body_job({"file": "a"}, outputs=["region"]), {"a": binary_stl(TRIANGLES)})
    nodes = np.stack(np.meshgrid(*map(np.linspace, *BOX.values()), indexing="ij"), -1)
    inside = abs(nodes - TRIANGLES.mean((0, 1))).sum(-1) < 0.75
    assert np.array_equal(result["fields"]["region"], inside)


MESHES = {
    "text": TEXT, "capitals and CR LF": TEXT.upper().replace("\n", "\r\n"),
    "a name with keywords": text_stl(TRIANGLES, "月球 vertex 1"), "UTF-16": TEXT.encode("utf-16"),
    "decimal commas": TEXT.replace(".", ","),
    "two solids": text_stl(TRIANGLES[:3]) + text_stl(TRIANGLES[3:]),
    "binary from solid, with a spare byte": binary_stl(TRIANGLES, b"solid part") + b"\n",
}


@pytest.mark.parametrize("form", MESHES)
def test_forms_of_stl(daemon, plain_mesh, form):
    got = daemon.field(body_job({"file": "a.STL"}), {"a.STL": encoded(MESHES[form])})
    assert np.array_equal(got, plain_mesh)


def test_scale_comes_before_offset(daemon, plain_mesh):
    level_set = {"file": "a.stl", "scale": [0.25, -0.5, 1], "offset": [1, 0, -2]}
    moved = binary_stl((TRIANGLES - [1, 0, -2]) / [0.25, -0.5, 1])
    assert abs(daemon.field(body_job(level_set), {"a.stl": moved}) - plain_mesh).max() < 1e-9


ATOMS = np.array([[0.125, -100.25, 1000.125, 1, 0.5], [-0.25, -100.125, 1000, -0.5, 0.375],
                  [0, -100.25, 1000.25, 0.25, 0]])
AROUND = {"min": [-1, -101, 999], "max": [1, -99, 1001], "shape": [9, 9, 9]}
MOLECULES = {
    "columns that run together": pqr(ATOMS),
    "spaces and no chain": pqr(ATOMS, "ATOM {n} N GLY {n} {} {} {} {} {}\r\n"),
    "an element and a long serial": pqr(ATOMS, "HETATM1000{n} O1' HOH B{n}A {} {} {} {} {}  O\n"),
}


@pytest.mark.parametrize("form", MOLECULES)
def test_forms_of_pqr(daemon, form):
    listed = body_job({"spheres": ATOMS[:, [0, 1, 2, 4]].tolist()}, AROUND,
                      charges=ATOMS[:, :4].tolist())
    named = body_job({"file": "a.pqr"}, AROUND, charges={"file": "a.pqr"})
    assert np.array_equal(daemon.field(named, {"a.pqr": encoded(MOLECULES[form])}),
                          daemon.field(listed))


@pytest.mark.parametrize("name, data, words", [
    ("a.stl", binary_stl(TRIANGLES)[:-60], "room for 6 triangles, but its header counts 8"),
    ("a.stl", TEXT.replace("8.125000e-01", "1.#QNAN", 1), '"1.#QNAN" on line 4'),
    ("a.stl", TEXT.replace("endloop", "vertex 0 0 0", 1), "4 vertices, which ends on line 8"),
    ("a.stl", TEXT[:TEXT.rindex("endloop")], "cut short"), ("a.stl", "solid\n", "no triangles"),
    ("a.stl", binary_stl(TRIANGLES * np.nan), "triangle 1 of 8"),
    ("a.pqr", pqr(ATOMS).replace(" 0.3750", ""), "on line 3"),
    ("a.pqr", pqr(ATOMS * [1, 1, 1, 1, -1]), "radius -0.5 on line 2"),
    ("a.pqr", f"MODEL 1\n{pqr(ATOMS)}MODEL 2\n{pqr(ATOMS)}", "second model"),
    ("a.pqr", "REMARK\n", "no ATOM")])
def test_a_wrong_shape_is_named(daemon, name, data, words):
    reply = daemon.post("/v1/solve", body_job({"file": name}), {name: encoded(data)}).expect(422)
    assert reply.json()["pointer"] == "/interfaces/0/level_set/file"
    assert words in reply.json()["detail"]


@pytest.fixture
def answer(tmp_path):
    """What cfm new FILE | cfm solve - gives."""
    def run(name, data, *flags):
        (tmp_path / name).write_bytes(encoded(data))
        cfm = Command(tmp_path)
        job = cfm.run("new", name)[0]
        assert json.loads(job)["description"]
        return cfm.json("solve", "-", *flags, stdin=job)
    return run


def test_new_gives_a_capacitance_in_picofarads(answer):
    """An octahedron of side a has 0.50945 a times 4 pi epsilon0."""
    result = answer('a "part".stl', binary_stl(octahedron([70, -3, 12], 10)), "--set", "h=2")
    exact = 0.50945 * 200 ** 0.5 * 1e-3 * 4 * np.pi * 8.8541878
    assert result["capacitance"]["matrix"][0][0] == pytest.approx(exact, rel=0.03)


def test_new_gives_the_born_energy_in_kcal_per_mole(answer):
    result = answer("ion.pqr", pqr([[5, -7, 11, -2, 3]]), "--set", "solute=2")
    assert result["reaction_energy"] == pytest.approx(332.0637 * 4 / 6 * (1 / 80 - 1 / 2), rel=0.01)


def test_new_gives_a_tortuosity(answer):
    """A channel of n voxels across a side of L has the tortuosity (n/L)²."""
    image = np.zeros((8, 5), "u1")
    image[:4, 1] = image[3, 1:4] = image[3:, 3] = 255
    report = answer("channel.png", picture(image))["conductivity"]
    assert (report["porosity"], report["tortuosity"][0]) == pytest.approx((0.25, (10 / 8) ** 2))
    stack = np.broadcast_to(np.array([0, 0, 85, 170], "u1")[:, None, None], (4, 3, 5))
    report = answer("layers.tif", pillow_tiff(stack), "--set", "pore=85")["conductivity"]
    assert (report["porosity"], report["tortuosity"][2]) == pytest.approx((0.25, 1))


def test_new_says_what_it_cannot_use(tmp_path):
    cfm = Command(tmp_path)
    (tmp_path / "scan.png").write_bytes(picture(np.arange(100, dtype="u1").reshape(10, 10)))
    assert "segment" in cfm.refusal(3, "new", "scan.png")
    assert "No such file" in cfm.refusal(2, "new", "absent.stl")
    assert "cfm new" in cfm.refusal(3, "solve", "scan.png")
