"""The Python package, against the real daemon and as pip installs it."""
import contextlib
import http.server
import json
import pickle
import shutil
import socket
import subprocess
import sys
import threading
import zipfile

import numpy as np
import pytest
from daemons import ROOT, clean_environment, npy_bytes

PACKAGE = ROOT / "client/python"
sys.path.insert(0, str(PACKAGE))
import cfm  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::cfm.SolverWarning")

SHAPE = (41, 33)
X, Y = np.meshgrid(*(np.linspace(-1, 1, nodes) for nodes in SHAPE), indexing="ij")
R = np.hypot(X - 0.1, Y)
OUTSIDE = "1 + log(2*hypot(x - 0.1, y))"
EXACT = 1 + np.log(2 * np.maximum(R, 0.5))


def ring(level_set=R - 0.5, flux_jump=2, **more):
    return {"grid": {"min": [-1, -1], "max": [1, 1], "shape": SHAPE}, "exact": OUTSIDE,
            "interfaces": [{"level_set": level_set, "flux_jump": flux_jump,
                            "inside": {"exact": 1}}],
            "boundary": {"dirichlet": OUTSIDE}, **more}


@pytest.fixture
def client(daemon):
    return cfm.Client(daemon.url, token="")


@pytest.fixture
def idle_client(start_daemon):
    """Its jobs stay queued."""
    return cfm.Client(start_daemon("--workers", "0").url, token="")


def test_result_holds_arrays_norms_and_probes(client):
    result = client.solve(ring(outputs=["solution", "gradient", "region"],
                               probes=np.array([[0.1, 0.2], [0.9, 0]])))
    assert result.errors["linf"] == pytest.approx(abs(result.solution - EXACT).max())
    assert result.errors["linf"] < 1e-4
    assert np.array_equal(result.region[abs(R - 0.5) > 1e-9] == 1, R[abs(R - 0.5) > 1e-9] < 0.5)
    assert result.gradient[-1, 16] == pytest.approx([1 / 0.9, 0], abs=1e-3)
    assert [probe.region for probe in result.probes] == [1, 0]
    assert result.probes[1].value == pytest.approx(1 + np.log(1.6), abs=1e-4)
    assert np.array_equal(result.coordinates[1], Y[0])
    assert result.solution.flags.writeable
    assert np.array_equal(pickle.loads(pickle.dumps(result)).solution, result.solution)


@pytest.mark.parametrize("level_set", [
    np.asfortranarray(R - 0.5),
    np.repeat(R - 0.5, 2, axis=1)[:, ::2],
    (R - 0.5).astype(">f8"),
    (R - 0.5).astype(np.longdouble),
    list(R - 0.5),
    {"values": R - 0.5, "grid": {"min": np.array([-1, -1]), "max": (np.float32(1), np.int8(1))}},
], ids=["fortran", "strided", "big-endian", "long-double", "rows", "own-grid"])
def test_layout_of_an_array_does_not_matter(client, level_set):
    expected = client.solve(ring()).solution
    assert client.solve(ring(level_set)).solution == pytest.approx(expected, abs=1e-12)


def test_arrays_may_stand_for_any_field(client):
    normal = np.stack([X - 0.1, Y]) / np.maximum(R, 1e-9)
    job = ring({"values": R - 0.5, "gradient": list(normal)}, {"vector": 2 * normal},
               source=np.zeros(SHAPE, int), boundary={"dirichlet": EXACT}, beta=np.array(1.0))
    assert client.solve(job).errors["linf"] < 1e-3
    assert job["boundary"]["dirichlet"] is EXACT


def test_masked_values_are_gaps(client):
    far = abs(R - 0.5) > 0.35
    band = np.ma.array(np.where(far, 1e3 * np.sin(99 * X), R - 0.5), mask=far)
    result = client.solve(ring(band))
    assert result.errors["linf"] < 1e-4


def test_paths_and_named_files(client, tmp_path):
    path = tmp_path / "phi.npy"
    path.write_bytes(npy_bytes(R - 0.5))
    expected = client.solve(ring()).solution
    assert np.array_equal(client.solve(ring(path)).solution, expected)
    for contents in [path, str(path), path.read_bytes(), R - 0.5]:
        result = client.solve(ring({"file": "phi.npy"}), files={"phi.npy": contents})
        assert np.array_equal(result.solution, expected)


def test_array_axes_apply_both_ways(client):
    result = client.solve(ring((R - 0.5).T, array_axes="yx"))
    assert np.array_equal(result.solution.T, client.solve(ring()).solution)


def test_a_missing_output_says_how_to_get_it(client):
    result = client.solve(ring(outputs=[]))
    assert result.fields == {} and result.errors["linf"] < 1e-4
    with pytest.raises(AttributeError, match='add "solution"'):
        result.solution


def test_warnings_are_issued_at_the_caller(client):
    with pytest.warns(cfm.SolverWarning, match="no_interface") as caught:
        result = client.solve(ring(R + 1, boundary={"dirichlet": 0}, exact=0))
    assert caught[0].filename == __file__
    assert [(each.code, each.interface) for each in result.warnings] == [("no_interface", 0)]


def test_saving_a_result_issues_its_warnings(client, tmp_path):
    with pytest.warns(cfm.SolverWarning, match="no_interface") as caught:
        client.submit(ring(R + 1, boundary={"dirichlet": 0}, exact=0)).save(tmp_path / "u.npy")
    assert caught[0].filename == __file__ and (tmp_path / "u.npy").exists()


@pytest.mark.parametrize("level_set", ["x +* y", np.zeros((3, 4, 5)), np.full(SHAPE, np.nan)])
def test_faults_raise_the_servers_message_and_pointer(client, level_set):
    with pytest.raises(cfm.ServerError) as caught:
        client.solve(ring(level_set))
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.status == 422 and error.pointer.startswith("/interfaces/0/level_set")
    assert str(error) == f"{error.pointer}: {error.problem['detail']}"


@pytest.mark.parametrize("level_set", [np.hypot, R + 0j, np.array([None])])
def test_what_cannot_be_sent_is_named(client, level_set):
    with pytest.raises(TypeError, match="^/interfaces/0/level_set: "):
        client.solve(ring(level_set))


def test_job_routes(client, tmp_path):
    job = client.submit(ring(), key=str(tmp_path))
    assert client.submit(ring(), key=str(tmp_path)).id == job.id
    seen = []
    result = client.job(job.id).result(progress=seen.append)
    assert (seen[-1].status, seen[-1].progress) == ("succeeded", 1)
    job.cancel()
    job.save(tmp_path / "u.npy")
    job.save(tmp_path / "u.png", size=64)
    with pytest.raises(cfm.ServerError):
        job.save(tmp_path / "u.npy", field="gradient")
    assert np.array_equal(np.load(tmp_path / "u.npy"), result.solution)
    assert (tmp_path / "u.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["u.npy", "u.png"]
    job.remove()
    with pytest.raises(cfm.ServerError) as caught:
        job.status()
    assert caught.value.status == 404


def test_listing_follows_pages_and_cancel_keeps_the_job(idle_client):
    jobs = [idle_client.submit(ring("x")) for _ in range(105)]
    jobs[3].cancel()
    assert [status.id for status in idle_client.jobs()] == [job.id for job in reversed(jobs)]
    assert [status.id for status in idle_client.jobs("cancelled")] == [jobs[3].id]


def test_solve_leaves_nothing_after_a_timeout_or_an_interrupt(idle_client):
    def interrupt(status):
        raise KeyboardInterrupt

    with pytest.raises(TimeoutError, match="queued"):
        idle_client.solve(ring(), timeout=0.05)
    with pytest.raises(KeyboardInterrupt):
        idle_client.solve(ring(), progress=interrupt)
    assert list(idle_client.jobs()) == []


def test_token_and_tls(start_daemon, key_pair, monkeypatch):
    certificate, key = key_pair
    token = "a-long-enough-test-token"
    daemon = start_daemon("--tls-cert", certificate, "--tls-key", key, env={"CFM_TOKEN": token})
    monkeypatch.setenv("CFM_SERVER", f"https://127.0.0.1:{daemon.port}")
    monkeypatch.setenv("CFM_TOKEN", token)
    with pytest.raises(cfm.Unreachable, match="ca_file"):
        cfm.solve(ring())
    with pytest.raises(cfm.ServerError) as caught:
        cfm.Client(token="wrong", ca_file=certificate).solve(ring(np.zeros((1500, 1500))))
    assert caught.value.status == 401
    client = cfm.Client(ca_file=certificate)
    assert client.solve(ring()).errors["linf"] < 1e-4
    assert list(client.jobs()) == []


def test_no_server_is_reported_at_once(monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: pytest.fail("it waited to try again"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(cfm.Unreachable, match="start cfmd"):
            cfm.Client(f"127.0.0.1:{closed.getsockname()[1]}", retry_seconds=30).solve(ring())


@contextlib.contextmanager
def unreliable_proxy(daemon, faults):
    """Passes requests on, but spoils each one's first replies in the ways that `faults` lists."""
    tries = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            fault = next(tries.setdefault((self.command, self.path), iter(faults)), None)
            if fault == "busy":
                return self.send_error(429)
            headers = {name: self.headers[name] for name in ["Content-Type", "Idempotency-Key"]}
            reply = daemon.request(self.command, self.path, body or None, headers)
            if fault != "lost":
                self.send_response(reply.status)
                self.send_header("Content-Length", str(len(reply.body)))
                self.end_headers()
                self.wfile.write(reply.body[:-9] if fault == "cut" else reply.body)

        do_GET = do_POST = do_DELETE = relay

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()


def test_retries_queue_one_job_and_return_whole_arrays(start_daemon, tmp_path):
    daemon = start_daemon()
    with unreliable_proxy(daemon, ["lost", "cut", "busy"]) as url:
        job = cfm.Client(url).submit(ring())
        result = job.result()
        job.save(tmp_path / "u.raw")
    direct = cfm.Client(daemon.url)
    assert [status.id for status in direct.jobs()] == [job.id]
    assert np.array_equal(result.solution, direct.job(job.id).result().solution)
    assert (tmp_path / "u.raw").read_bytes() == result.solution.tobytes()


def test_retries_end(daemon):
    with unreliable_proxy(daemon, ["busy"] * 100) as url:
        with pytest.raises(cfm.ServerError, match="429"):
            cfm.Client(url, retry_seconds=0.2).solve(ring())


def run(*command, cwd, **env):
    done = subprocess.run(command, cwd=cwd, env={**clean_environment(), **env}, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=600)
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.mark.unsanitized("it tests the packaging")
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip_installs_it(daemon, tmp_path, route):
    source = tmp_path / "source"
    shutil.copytree(PACKAGE, source / "client/python",
                    ignore=shutil.ignore_patterns("build", "*.egg-info", "__pycache__"))
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "env",
        cwd=tmp_path)
    python = tmp_path / "env/bin/python"
    offline = ["--no-index", "--no-build-isolation", "--no-cache-dir"]
    if route == "wheel":
        run(python, "-m", "pip", "wheel", *offline, "--no-deps", source / "client/python",
            cwd=tmp_path)
        [target] = tmp_path.glob("*.whl")
        assert "cfm/py.typed" in zipfile.ZipFile(target).namelist()
    else:
        for words in [["init"], ["add", "."], ["commit", "--message", "Add the package"]]:
            run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", *words,
                cwd=source, GIT_CONFIG_GLOBAL="/dev/null")
        target = f"git+{source.as_uri()}#subdirectory=client/python"
    run(python, "-m", "pip", "install", *offline, target, cwd=tmp_path)
    script = ("import cfm, json, sys; result = cfm.solve(json.loads(sys.argv[1])); "
              "print(json.dumps([cfm.__file__, cfm.__version__, result.errors['linf']]))")
    place, version, error = json.loads(run(
        python, "-c", script, json.dumps(ring("hypot(x - 0.1, y) - 0.5")), cwd=tmp_path,
        CFM_SERVER=daemon.url))
    assert place.startswith(str(tmp_path / "env")) and error < 1e-4
    assert f'#define CFM_VERSION "{version}"' in (ROOT / "core/cfm.h").read_text()
