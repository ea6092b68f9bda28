"""Jobs and arrays as people's tools write them give the clean job's answer, or name the cause."""
import gzip
import io
import json
import pickle
import subprocess

import numpy as np
import pytest

from daemons import ROOT, npy_bytes, request_body
from jobs import FLAT, PHI_FILE, SOLID, ball_job, coordinates, distance

PHI = distance(FLAT)
X, Y = coordinates(FLAT)
NAMED = ball_job(PHI.tolist(), interface={"name": "goutte à l'équilibre 💧"})
TEXT = json.dumps(NAMED, ensure_ascii=False, indent=1)


@pytest.fixture(scope="module")
def clean(session_daemon):
    return session_daemon.field(ball_job(PHI_FILE), {"phi.npy": PHI})


def from_file(daemon, data):
    return daemon.field(ball_job(PHI_FILE), {"phi.npy": data})


def post_bytes(daemon, body, content_type):
    return daemon.request("POST", "/v1/solve?format=npy", body, {"Content-Type": content_type})


def test_samples_agree_with_their_formula(daemon, clean):
    assert 0 < abs(daemon.field(ball_job()) - clean).max() < 1e-5


@pytest.mark.parametrize("content_type", [
    None, "text/plain;charset=UTF-8", "application/x-www-form-urlencoded", "application/xml"])
def test_json_under_any_content_type(daemon, clean, content_type):
    reply = post_bytes(daemon, TEXT.encode(), content_type).expect(200)
    assert np.array_equal(reply.array(), clean)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["bare", "marked"])
def test_encodings(daemon, clean, encoding, mark):
    assert np.array_equal(daemon.field((mark + TEXT.replace("\n", "\r\n")).encode(encoding)), clean)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_name_comes_back_as_it_was_written(daemon, encoding):
    name = '<b>"é"\\ 💧'
    text = json.dumps(ball_job(1, interface={"name": name}), ensure_ascii=False)
    assert name in daemon.solve(text.encode(encoding))["warnings"][0]["message"]


@pytest.mark.parametrize("gap", ["NaN", "null"])
def test_a_narrow_band(daemon, clean, gap):
    text = json.dumps(ball_job(np.where(abs(PHI) < 0.3, PHI, np.nan).tolist()))
    assert abs(daemon.field(text.replace("NaN", gap).encode()) - clean).max() < 1e-6


def test_lists_of_one_may_collapse_and_scalars_may_be_boxed(daemon):
    walls = {"dirichlet": 0, "periodic": ["x"]}
    plain = ball_job(boundary=walls, beta=2, outputs=["solution"], probes=[[0.1, 0.2]])
    interface = plain["interfaces"][0]
    collapsed = {**plain, "interfaces": interface, "outputs": "solution", "probes": [0.1, 0.2],
                 "boundary": {**walls, "periodic": "x"}}
    boxed = {**plain, "beta": [2], "solver": {"order": [4], "estimate_error": [False]},
             "interfaces": [{key: [value] for key, value in interface.items()}]}
    expected, *others = (daemon.solve(job) for job in (plain, collapsed, boxed))
    for other in others:
        assert (other["fields"], other["probes"]) == (expected["fields"], expected["probes"])


@pytest.mark.parametrize("level_set", [{"values": PHI.tolist()}, {"values": PHI.ravel().tolist()},
                                       {"values": PHI.tolist(), "grid": FLAT}],
                         ids=["nested", "flat", "own grid"])
def test_forms_of_samples(daemon, clean, level_set):
    assert abs(daemon.field(ball_job(level_set)) - clean).max() < 1e-12


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy_versions(daemon, clean, version):
    stream = io.BytesIO()
    np.lib.format.write_array(stream, PHI, version)
    assert np.array_equal(from_file(daemon, stream.getvalue()), clean)


@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("dtype", [end + kind + size for end in "<>" for kind in "fiu"
                                   for size in "248"] + ["i1", "u1", "?"])
def test_npy_types_and_orders(daemon, dtype, layout):
    """Wall values come back as they were read, so the whole range of each type is seen."""
    dtype = np.dtype(dtype)
    random = np.random.default_rng(1)
    if dtype.kind == "f":
        values = random.normal(size=PHI.shape) * 10.0 ** random.integers(-8, 4, PHI.shape)
    else:
        values = np.frombuffer(random.bytes(8 * PHI.size), "i8").reshape(PHI.shape)
    array = np.array(values > 0 if dtype.kind == "b" else values, dtype, order=layout)
    u = daemon.field({"grid": FLAT, "boundary": {"dirichlet": PHI_FILE}}, {"phi.npy": array})
    for wall in (np.s_[[0, -1], :], np.s_[:, [0, -1]]):
        assert np.array_equal(u[wall], array[wall].astype(float))


def test_axes_of_length_one_are_ignored(daemon, clean):
    assert np.array_equal(from_file(daemon, PHI[None, :, :, None]), clean)


def test_a_mask_in_json_equals_one_in_npy(daemon):
    result = daemon.solve(ball_job((PHI <= 0).tolist()))
    assert "mask" in [warning["code"] for warning in result["warnings"]]
    assert np.array_equal(result["fields"]["solution"], from_file(daemon, PHI <= 0))


@pytest.mark.parametrize("phi", [np.clip(PHI, -0.3, 0.3), np.tanh(PHI / 0.15)],
                         ids=["clamped", "tanh"])
def test_level_sets_that_flatten(daemon, clean, phi):
    assert abs(from_file(daemon, phi) - clean).max() < 1e-5


def test_choices_ignore_case(daemon):
    result = daemon.solve(ball_job(solver={"linear": "SuperLU"}, array_axes="YX"))
    assert (result["solver"]["linear"], result["array_axes"]) == ("superlu", "yx")


def test_positive_inside(daemon, clean):
    job = ball_job(PHI_FILE, interface={"positive_inside": True})
    assert abs(daemon.field(job, {"phi.npy": -PHI}) - clean).max() < 1e-11


def test_cell_centred_data_on_its_own_grid(daemon, clean):
    half = np.subtract(FLAT["max"], FLAT["min"]) / [88, 64]
    box = {"min": list(FLAT["min"] + half), "max": list(FLAT["max"] - half)}
    centres = distance({**box, "shape": [44, 32]})
    u = daemon.field(ball_job({**PHI_FILE, "grid": box}), {"phi.npy": centres})
    assert abs(u - clean).max() < 1e-5
    refusal = daemon.post("/v1/solve", ball_job(PHI_FILE), {"phi.npy": centres}).expect(422)
    assert "cell centres" in refusal.json()["detail"]


@pytest.mark.parametrize("axes", ["yx", "xzy", "yxz", "yzx", "zxy", "zyx"])
def test_array_axes_are_suggested_and_followed(daemon, axes):
    grid, order = (FLAT, SOLID)[len(axes) - 2], ["xyz".index(axis) for axis in axes]
    job = {"grid": grid, "source": PHI_FILE, "boundary": {"dirichlet": PHI_FILE}}
    turned = {"phi.npy": distance(grid).transpose(order).copy()}
    refusal = daemon.post("/v1/solve", job, turned).expect(422).json()
    assert f'"array_axes": "{axes}"' in refusal["detail"]
    expected = daemon.field(job, {"phi.npy": distance(grid)}).transpose(order)
    assert abs(daemon.field({**job, "array_axes": axes}, turned) - expected).max() < 1e-12


def test_gradients_and_vectors_may_be_files(daemon):
    normals = {"nx.npy": (X - 0.21) / (PHI + 0.5), "ny.npy": (Y + 0.13) / (PHI + 0.5)}
    files = [{"file": name} for name in normals]
    job = ball_job({**PHI_FILE, "gradient": files}, interface={"flux_jump": {"vector": files}})
    u = daemon.field(job, {"phi.npy": PHI, **normals})
    assert abs(u - daemon.field(ball_job(interface={"flux_jump": 1}))).max() < 1e-5


def test_a_face_may_have_samples_of_its_own(daemon):
    x, y, z = coordinates(SOLID)
    exact = x * y - 2 * z
    walls = {"dirichlet": "x*y - 2*z", "y_max": {"dirichlet": exact[:, -1].T.tolist()}}
    u = daemon.field({"grid": SOLID, "boundary": walls, "array_axes": "zyx"})
    assert abs(u.T - exact).max() < 1e-12


WRONG_FILES = {
    "pickled": PHI.astype(object), "a pickle": pickle.dumps(PHI),
    "complex": PHI + 0j, "structured": np.zeros(3, "f8,f8"), "astype": np.array(["a"]),
    "header calls for": npy_bytes(PHI)[:-8], "within its header": npy_bytes(PHI)[:40],
    "is empty": b"", "not a .npy": b"1.0,2.0,3.0\n4.0,5.0,6.0\n", "gzip": gzip.compress(b"a"),
    "as text": npy_bytes(PHI).decode("latin-1").encode(), "its grid needs": PHI[:0],
    "damaged header": npy_bytes(PHI).replace(b"(45, 33)", b"(-1, 33)"),
}


@pytest.mark.parametrize("words", WRONG_FILES)
def test_a_wrong_file_is_named(daemon, words):
    reply = daemon.post("/v1/solve", ball_job(PHI_FILE), {"phi.npy": WRONG_FILES[words]})
    assert reply.expect(422).json()["pointer"].startswith("/interfaces/0/level_set")
    assert words in reply.json()["detail"]


WRONG_BODIES = {
    "save the file as UTF-8": TEXT.encode("cp1252", "replace"),
    "double quotes": str(ball_job()).encode(), "once, not twice": json.dumps(TEXT).encode(),
    "a .npy file": npy_bytes(PHI), "cut short": TEXT.encode()[:len(TEXT) // 2].rsplit(b",", 1)[0],
    "multipart/form-data": request_body({}, {"phi.npy": PHI})[0],
}


@pytest.mark.parametrize("words", WRONG_BODIES)
def test_a_wrong_body_is_named(daemon, words):
    assert words in daemon.post("/v1/solve", WRONG_BODIES[words]).expect(400).json()["detail"]


def test_missing_and_unused_parts_are_named(daemon):
    missing = daemon.post("/v1/solve", ball_job(PHI_FILE), {"psi.npy": PHI}).expect(422).json()
    assert '"phi.npy"' in missing["detail"] and '"psi.npy"' in missing["detail"]
    unused = daemon.post("/v1/solve", ball_job(), {"phi.npy": PHI}).expect(422).json()
    assert "never names" in unused["detail"]


@pytest.mark.parametrize("newline", [b"\r\n", b"\n"])
@pytest.mark.parametrize("parameters", ['boundary="B 1"', 'BOUNDARY="B 1"; charset=utf-8'])
def test_forms_written_by_hand(daemon, clean, newline, parameters):
    body = newline.join([
        b"preamble", b"--B 1", b"content-disposition: form-data; name=phi.npy", b"", npy_bytes(PHI),
        b"--B 1", b'Content-Disposition: form-data; name="job"', b"Content-Type: text/plain", b"",
        json.dumps(ball_job(PHI_FILE)).encode("utf-16"), b"--B 1--"])
    content_type = f"multipart/form-data; {parameters}"
    assert np.array_equal(post_bytes(daemon, body, content_type).expect(200).array(), clean)
    assert "closing boundary" in post_bytes(daemon, body[:-8], content_type).json()["detail"]


@pytest.mark.parametrize("parts", [["job=@a.json", "phi.npy=@phi.npy"],
                                   ["file=@phi.npy", "file=@a.json"],
                                   ["job=<a.json", "level=@phi.npy"]])
def test_forms_from_curl(daemon, clean, tmp_path, parts):
    (tmp_path / "a.json").write_text(json.dumps(ball_job(PHI_FILE)))
    np.save(tmp_path / "phi.npy", PHI)
    subprocess.run(["curl", "-sSf", "--noproxy", "*", "-o", "u.npy", *("-F" + p for p in parts),
                    daemon.url + "/v1/solve?format=npy"], cwd=tmp_path, check=True)
    assert np.array_equal(np.load(tmp_path / "u.npy"), clean)


COMBINATIONS = {
    "Dirichlet and periodic walls": {"boundary": {"dirichlet": 0, "periodic": ["x"]}},
    "Neumann and Robin walls": {"boundary": {"robin": {"alpha": 1, "value": 0}}},
    "spacing that differs by axis": {"grid": FLAT},
    "a jump in β": {"interface": {"inside": {"beta": 5}}},
    "`transform` and `superlu`": {"solver": {"linear": "superlu"}},
    "gradients, probes and `estimate_error`": {
        "outputs": "gradient", "probes": [0, 0], "solver": {"estimate_error": True}},
}


@pytest.mark.parametrize("row", COMBINATIONS)
def test_the_manual_says_what_combines(daemon, row):
    manual = (ROOT / "docs/job-format.md").read_text()
    answers = manual.split(f"\n| {row} |")[1].split("|")[:3]
    job = ball_job(**{"grid": {**FLAT, "shape": [45, 37]}, **COMBINATIONS[row]})
    for answer, scheme in zip(answers, [{}, {"order": 6}, {"correction": "hermite"}]):
        reply = daemon.post("/v1/solve", {**job, "solver": {**job.get("solver", {}), **scheme}})
        reply.expect({"yes": 200, "no": 422}[answer.strip()])
