"""The routes of one daemon, on their ordinary paths."""
import json
import subprocess

import numpy as np
import pytest

from daemons import ROOT, npy_bytes, wait_until
from workload import BAD_DATA, QUICK, problem, ring, solved_bytes


def test_curl_posts_a_sampled_level_set_and_gets_the_solution(daemon, tmp_path):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 401)] * 2, indexing="ij")
    job = ring(401)
    job["interfaces"][0]["level_set"] = {"file": "phi.npy"}
    (tmp_path / "job.json").write_text(json.dumps(job))
    (tmp_path / "phi.npy").write_bytes(npy_bytes(np.hypot(x, y) - 0.5))
    subprocess.run(["curl", "-sSf", "--noproxy", "*", "-F", "job=@job.json", "-F",
                    "phi.npy=@phi.npy", "-o", "u.npy", f"{daemon.url}/v1/solve?format=npy"],
                   cwd=tmp_path, check=True)
    exact = 1 + np.log(2 * np.maximum(np.hypot(x, y), 0.5))
    assert abs(np.load(tmp_path / "u.npy") - exact).max() < 1e-8


def test_solve_keeps_nothing(start_daemon):
    daemon = start_daemon()

    def stored():
        return {path: path.read_bytes() for path in daemon.data.rglob("*")
                if path.is_file() and not path.name.endswith("-shm")}
    before = stored()
    assert daemon.solve(QUICK)["errors"]["linf"] < 1e-4
    assert stored() == before
    assert daemon.get("/v1/jobs").json() == {"jobs": [], "next": None}


def test_a_chunked_body_gives_the_same_answer(daemon):
    text = json.dumps(QUICK).encode()
    reply = daemon.request("POST", "/v1/solve?format=npy", iter([text[:20], text[20:]]))
    assert reply.expect(200).body == solved_bytes(daemon, QUICK)


def test_one_connection_serves_many_requests_and_outlasts_refusals(daemon):
    connection = daemon.connect()
    connection.connect()
    first_socket = connection.sock
    for path, job, status in [("/v1/solve", QUICK, 200), ("/nowhere", QUICK, 404),
                              ("/v1/solve", {}, 422), ("/v1/solve?format=raw", QUICK, 200)]:
        connection.request("POST", path, json.dumps(job))
        reply = connection.getresponse()
        assert reply.read() and reply.status == status
    assert connection.sock is first_socket
    connection.close()


def test_a_result_over_16_mib_arrives_whole(daemon):
    u = daemon.field(ring(1601))
    assert u.nbytes > 16 << 20 and abs(u[800, 800] - 1) < 1e-8 and abs(u - u.T).max() < 1e-8


def test_submitting_can_wait_for_the_end(daemon):
    reply = daemon.post("/v1/jobs?wait=60", QUICK).expect(202)
    assert reply.json()["status"] == "succeeded"
    assert reply.headers["Location"] == f"/v1/jobs/{reply.json()['id']}"


def test_a_job_that_fails_while_running_names_its_place(daemon):
    assert problem(daemon.post("/v1/solve", BAD_DATA), 422)["pointer"] == "/source"


@pytest.mark.parametrize("method, path, word", [
    ("POST", "/v1/solve?format=xls", "format"), ("POST", "/v1/solve?fromat=npy", "format"),
    ("POST", "/v1/jobs?format=npy", "wait"), ("POST", "/v1/solve?timeout=0", "timeout"),
    ("GET", "/v1/jobs/a?wait=soon", "wait"), ("GET", "/v1/jobs/a?wait=-1", "wait"),
    ("GET", "/v1/jobs/a?wait=nan", "wait"), ("GET", "/v1/jobs?limit=0", "limit"),
    ("GET", "/v1/jobs?limit", "limit"), ("GET", "/v1/jobs?status=done", "succeeded"),
    ("GET", "/v1/jobs?cursor=1", "next"), ("DELETE", "/v1/jobs/a?%ff%22=1", "none")])
def test_a_wrong_argument_is_named(daemon, method, path, word):
    reply = daemon.request(method, path, json.dumps(QUICK) if method == "POST" else None)
    assert word in problem(reply, 400)["detail"]


@pytest.mark.parametrize("path", [
    "/v1", "/v1/jobs/", "/v1/jobs/none", f"/v1/jobs/{'0' * 32}/result", f"/v1/jobs/{'f' * 500}",
    "/v1/jobs/%27%20OR%201=1", "/viewer/../Makefile", "/viewer/%2e%2e", "/examples/none.json"])
def test_what_does_not_exist_is_a_404(daemon, path):
    problem(daemon.get(path), 404)


def test_a_wrong_method_lists_the_right_ones(daemon):
    assert daemon.get("/v1/solve").expect(405).headers["Allow"] == "POST"
    assert daemon.request("PUT", "/v1/jobs/a").expect(405).headers["Allow"] == "GET, HEAD, DELETE"


def test_the_built_in_files_are_those_of_the_source(daemon):
    examples = {path.stem: path.read_bytes() for path in (ROOT / "api/examples").glob("*.json")}
    assert sorted(daemon.get("/examples").json()) == sorted(examples)
    for name, text in examples.items():
        assert daemon.get(f"/examples/{name}.json").expect(200).body == text
    page = daemon.get("/").expect(200)
    assert page.body == (ROOT / "client/viewer/index.html").read_bytes()
    assert page.headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert daemon.get("/viewer/main.js").headers["Content-Type"].startswith("text/javascript")


def test_a_worker_is_reused(start_daemon):
    daemon = start_daemon("--workers", "4")
    first = wait_until(daemon.workers)
    for nodes in (17, 33, 17, 21):
        daemon.solve(ring(nodes))
    assert daemon.workers() == first
