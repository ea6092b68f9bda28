"""cfm.local(), and the Python package's view of reports, surfaces, tables and files."""
import multiprocessing
import os
import pickle
import signal
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import psutil
import pytest

from daemons import BUILD, ROOT, clean_environment, wait_until
from workload import FACTORISATION, QUICK, freeze_workers, metric, ring, thaw_workers

sys.path.insert(0, str(ROOT / "client/python"))
import cfm  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::cfm.SolverWarning")

SQUARE = {"min": [-1, -1], "max": [1, 1], "shape": [49, 41]}
X, Y = np.meshgrid(np.linspace(-1, 1, 49), np.linspace(-1, 1, 41), indexing="ij")


@pytest.fixture(scope="module")
def solver():
    with cfm.local(BUILD / "cfmd") as own:
        yield own


def plain(**keys):
    return {"grid": SQUARE, "boundary": {"dirichlet": "x"}, **keys}


def descendants():
    return set(psutil.Process().children(recursive=True))


def test_it_solves_as_a_server_does_and_ends_with_its_block(daemon, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("CFM_STORE", "not for a private daemon")
    expected = cfm.Client(daemon.url, token="").solve(QUICK).solution
    before = descendants()
    with cfm.local(BUILD / "cfmd", threads=1) as own:
        seen = []
        assert np.array_equal(own.solve(QUICK).solution, expected)
        assert np.array_equal(own.solve(QUICK, progress=seen.append).solution, expected) and seen
        with pytest.raises(cfm.ServerError, match="^/source"):
            own.solve({**QUICK, "source": "x +"})
    assert descendants() <= before and not list(tmp_path.iterdir())
    with pytest.raises(cfm.Unreachable):
        own.solve(QUICK)


def test_it_leaves_nothing_when_python_is_killed(tmp_path):
    script = "import cfm; solver = cfm.local(); print(flush=True); input()"
    variables = {"PYTHONPATH": str(ROOT / "client/python"), "CFMD": str(BUILD / "cfmd"),
                 "TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], env={**clean_environment(), **variables},
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as python:
        python.stdout.readline()
        started = psutil.Process(python.pid).children(recursive=True)
        assert started and list(tmp_path.iterdir())
        python.kill()
    wait_until(lambda: not list(tmp_path.iterdir()))
    assert not any(each.is_running() and each.name().startswith("cfmd") for each in started)


def test_a_failure_to_start_says_why(tmp_path):
    with pytest.raises(cfm.Error, match="cannot find .*make install"):
        cfm.local(tmp_path / "cfmd")
    with pytest.raises(cfm.Error, match="there is no flag --treads"):
        cfm.local(BUILD / "cfmd", treads=2)


def test_an_interrupt_cancels_one_solve(solver):
    solver.solve(QUICK)
    workers = {each for each in descendants() if each.name() == "cfmd-worker"}
    earlier = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    timer = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGUSR1])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solver.solve(FACTORISATION)
    finally:
        timer.cancel()
        signal.signal(signal.SIGUSR1, earlier)
    wait_until(lambda: workers - descendants())  # within SuperLU, only ending it cancels
    assert solver.solve(QUICK).errors["linf"] < 1e-4


def error_on(client, radius):
    return client.solve(ring(radius=radius)).errors["linf"]


def test_threads_and_processes_share_a_client(solver):
    tasks = [(solver, 0.3 + 0.02 * k) for k in range(12)]
    expected = [error_on(*task) for task in tasks]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(error_on, *zip(*tasks))) == expected
    with multiprocessing.get_context("fork").Pool(2) as processes:
        assert processes.starmap(error_on, tasks) == expected
    assert error_on(*tasks[0]) == expected[0]


def test_a_step_is_one_request_and_a_slow_one_goes_through_the_store(start_daemon):
    daemon = start_daemon("--workers", "1")
    client = cfm.Client(daemon.url, token="", timeout=2)
    expected = client.solve(QUICK).solution
    assert [line["path"] for line in wait_until(lambda: daemon.events("request"))] == ["/v1/solve"]
    freeze_workers(daemon)
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(client.solve, QUICK)
        wait_until(lambda: metric(daemon, 'http_requests_total{route="/v1/jobs",code="202"}'))
        thaw_workers(daemon)
        assert np.array_equal(slow.result().solution, expected)


def test_many_probes_are_arrays_and_still_a_list(solver):
    points = np.random.default_rng(1).uniform(-1, 1, (5000, 2))
    result = solver.solve(plain(probes=points))
    probes = result.probes
    assert np.array_equal(probes.at, points) and abs(probes.value - points[:, 0]).max() < 1e-10
    assert abs(probes.gradient - [1, 0]).max() < 1e-8 and not probes.region.any()
    assert probes == solver.solve(plain(probes=points.tolist())).probes
    last = cfm.Probe(tuple(points[-1]), probes.value[-1], tuple(probes.gradient[-1]), 0)
    assert probes[-1] == last and probes[-1:] == [last] and [] + probes[-1:] == [last]
    assert result.summary["probes"][-1]["at"] == list(last.at)
    assert pickle.loads(pickle.dumps(result)).probes[-1] == last
    assert solver.solve(plain()).probes == []


def test_surfaces_flux_and_integrals(solver):
    job = ring(65, outputs=["flux", "surface"], report={"integrals": True})
    job["interfaces"] += [{"level_set": "hypot(x - 0.75, y - 0.7) - 0.15"}, {"level_set": 1}]
    result = solver.solve(job)
    circle, small, absent = result.surface
    assert np.hypot(*circle.vertices.T) == pytest.approx(0.5, abs=1e-3)
    assert circle.flux_outside == pytest.approx(2, abs=1e-2)
    assert circle.flux_inside == pytest.approx(0, abs=1e-2)
    assert circle.value_outside == pytest.approx(1, abs=1e-3)
    sides = np.diff(small.vertices[small.elements], axis=1)
    assert np.linalg.norm(sides, axis=2).sum() == pytest.approx(0.3 * np.pi, rel=0.02)
    assert absent.vertices.shape == absent.elements.shape == (0, 2)
    assert result.flux[-1, 32] == pytest.approx([1, 0], abs=1e-3)
    assert result.integrals["interfaces"][0]["flux"] == pytest.approx(2 * np.pi, rel=1e-4)
    assert result.warnings
    assert all(each.severity in ("note", "minor", "major") for each in result.warnings)
    with pytest.raises(AttributeError, match='"capacitance": true'):
        result.capacitance


def test_voxels_and_their_conductivity(solver):
    labels = np.zeros((6, 4), np.uint8)
    labels[3:] = 7
    materials = dict(zip(np.unique(labels), [{"beta": 1}, {"beta": 3}]))
    for voxels in ({"labels": labels, "materials": materials}, {"beta": 1 + labels * 2 / 7}):
        result = solver.solve({"grid": {"spacing": 2}, "voxels": voxels,
                               "report": {"conductivity": ["x"]}})
        tensor = result.conductivity["tensor"]
        assert tensor[0, 0] == pytest.approx(1.5) and np.isnan(tensor[1, 1])
        assert result.coordinates[1] == pytest.approx([1, 3, 5, 7])


def test_capacitance_and_charges(solver):
    shell = {"name": "shell", "level_set": "hypot(x, y) - 0.9", "positive_inside": True}
    core = {"name": "core", "level_set": "hypot(x, y) - 0.3"}
    bodies = [{**each, "dirichlet": 0} for each in (shell, core)]
    capacitance = solver.solve(plain(interfaces=bodies, report={"capacitance": True})).capacitance
    assert capacitance["names"] == ["shell", "core"]
    assert capacitance["matrix"][1, 1] == pytest.approx(2 * np.pi / np.log(3), rel=1e-2)
    charged = solver.solve(plain(interfaces=bodies[:1], charges=[{"at": np.zeros(2), "charge": 2}]))
    assert charged.reaction_potential == pytest.approx([np.log(0.9) / np.pi], rel=1e-2)
    assert charged.reaction_energy == pytest.approx(charged.reaction_potential[0])


@pytest.mark.parametrize("with_arrays, with_text", [
    ({"beta": 2 + X}, {"beta": "2 + x"}),
    ({"beta": {"tensor": np.array([[2, 1], [1, 3]])}}, {"beta": {"tensor": [[2, 1], [1, 3]]}}),
    ({"beta": {"tensor": [[2 + X, 0], [0, 1]]}}, {"beta": {"tensor": [["2 + x", 0], [0, 1]]}}),
    ({"reaction": 1 + X, "parameters": {"vector": np.float64(1)}}, {"reaction": "1 + x"}),
    ({"boundary": {"dirichlet": "x", "y_min": [{"where": "x < 0.1", "dirichlet": X + Y},
                                               {"robin": {"alpha": 2 + X, "value": 0}}]}},
     {"boundary": {"dirichlet": "x", "y_min": [{"where": "x < 0.1", "dirichlet": "x + y"},
                                               {"robin": {"alpha": "2 + x", "value": 0}}]}}),
], ids=["beta", "tensor", "tensor-fields", "reaction", "wall-parts"])
def test_arrays_may_stand_for_coefficients_and_walls(solver, with_arrays, with_text):
    expected = solver.solve(plain(source=1, **with_text)).solution
    found = solver.solve(plain(source=1, **with_arrays)).solution
    # Samples and a formula differ as two schemes of order 2 do; another beta would move u by 1e-2.
    assert found == pytest.approx(expected, abs=1e-4)


def test_shapes_from_arrays_and_files(solver, tmp_path):
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    corners = 0.51 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    np.savetxt(tmp_path / "phi.csv", np.hypot(X, Y) - 0.51, delimiter=",")
    np.savez(tmp_path / "both.npz", phi=np.hypot(X, Y) - 0.51, other=X)
    for level_set in [{"polygon": corners}, {"spheres": np.array([[0, 0, 0.51]])},
                      tmp_path / "phi.csv", {"file": tmp_path / "both.npz", "name": "phi"}]:
        result = solver.solve(plain(interfaces=[{"level_set": level_set}], outputs=["region"]))
        assert np.array_equal(result.region, np.hypot(X, Y) < 0.51)


def test_plot_puts_values_and_outlines_in_their_places(solver):
    matplotlib.use("Agg")
    cube = {"min": [-1, -1, -1], "max": [1, 1, 2], "shape": [21, 17, 31]}
    result = solver.solve({"grid": cube, "array_axes": "zxy", "outputs": ["solution", "surface"],
                           "interfaces": [{"level_set": "hypot(x, y, z) - 0.65"}],
                           "boundary": {"dirichlet": "x + 10*y + 100*z"}})
    axes = result.plot(normal="y", at=0.26)
    x, _, z = result.coordinates
    assert np.asarray(axes.images[0].get_array()) == pytest.approx(x + 2.5 + 100 * z[:, None])
    assert axes.images[0].get_extent() == pytest.approx([-1.05, 1.05, -1.05, 2.05])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "z")
    ends = np.concatenate(axes.collections[0].get_segments())
    assert np.hypot(*ends.T) == pytest.approx(0.6, abs=0.02)
    flat = solver.solve(ring(outputs=["gradient", "region"])).plot(cmap="gray")
    assert flat.images[0].get_array().max() == pytest.approx(2, rel=0.1) and flat.collections


def test_a_private_authority_is_trusted_under_python_3_13(start_daemon, tmp_path, monkeypatch):
    def as_in_3_13(**arguments):
        context = create(**arguments)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context
    create = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", as_in_3_13)
    subprocess.run("""new="openssl req -newkey ed25519 -nodes"
        $new -x509 -subj /CN=authority -keyout ca.key -out ca.pem
        $new -subj /CN=server -keyout key.pem -out request.pem
        echo subjectAltName=IP:127.0.0.1 > names
        openssl x509 -req -in request.pem -CA ca.pem -CAkey ca.key -extfile names -out cert.pem
        """, shell=True, cwd=tmp_path, check=True, capture_output=True)
    daemon = start_daemon("--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem")
    daemon.tls = as_in_3_13(cafile=tmp_path / "ca.pem")
    with pytest.raises(ssl.SSLCertVerificationError):
        daemon.get("/healthz")
    assert cfm.Client(daemon.url, ca_file=tmp_path / "ca.pem").solve(QUICK).errors["linf"] < 1e-4
    with pytest.raises(cfm.Unreachable, match="subjectAltName"):
        cfm.Client(f"https://localhost:{daemon.port}", ca_file=tmp_path / "ca.pem").solve(QUICK)
