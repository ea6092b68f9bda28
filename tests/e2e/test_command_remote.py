"""The cfm command against a daemon, and through a relay that loses and refuses."""
import contextlib
import http.server
import os
import signal
import socket
import threading

import numpy as np

from daemons import wait_until
from jobs import ALL_OUTPUTS, PHI_FILE, SOLID, ball_job, distance


def ids_on(daemon):
    return [job["id"] for job in daemon.get("/v1/jobs").json()["jobs"]]


@contextlib.contextmanager
def relay(daemon, mishaps):
    """Passes requests on. The first whose path holds a key of `mishaps` meets each of its list."""
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            waiting = [left for part, left in mishaps.items() if self.path.endswith(part) and left]
            mishap = waiting[0].pop(0) if waiting else None
            status, data = 429, b'{"status": 429, "detail": "full"}'
            if mishap != "busy":
                reply = daemon.request(self.command, self.path, body or None, dict(self.headers))
                status, data = reply.status, reply.body
            if mishap != "lost":
                self.send_response(status)
                self.send_header("Content-Length", len(data))
                self.end_headers()
                self.wfile.write(data[:len(data) // 2] if mishap == "cut" else data)

        do_POST = do_DELETE = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_a_remote_solve_gives_the_local_bytes(cfm, daemon):
    name = 'a "b" \\ é.npy'
    np.save(cfm.folder / name, distance(SOLID))
    job = cfm.save(ball_job({"file": name}, SOLID, outputs=ALL_OUTPUTS, probes=[[0, 0, 0]]))
    endings, summaries = [".npy", ".raw", ".vti", ".png"], []
    for stem, flags in (("here", []), ("there", ["--server", daemon.url + "/"])):
        outputs = [f"-o{stem}{ending}" for ending in endings]
        summaries.append(cfm.json("solve", job, *flags, *outputs, "--field", "gradient",
                                  "--slice", "x:6", "--size", 64))
    for ending in endings:
        here, there = (cfm.folder / (stem + ending) for stem in ("here", "there"))
        assert here.read_bytes() == there.read_bytes()
    assert {**summaries[0], "timings": 0} == {**summaries[1], "timings": 0}


def test_the_life_of_a_job(cfm, daemon):
    env = {"CFM_SERVER": daemon.url}
    job_id = cfm.text("submit", cfm.save(ball_job()), env=env).strip()
    assert "status   succeeded" in cfm.text("status", job_id, "--wait", env=env)
    assert job_id in cfm.text("list", "--status", "succeeded", env=env)
    assert "already succeeded" in cfm.refusal(1, "cancel", job_id, env=env)
    assert "outputs" in cfm.refusal(3, "result", job_id, "-o", "region=r.npy", env=env)
    assert "wrote    u.npy" in cfm.text("result", job_id, "-o", "u.npy", env=env)
    assert np.array_equal(np.load(cfm.folder / "u.npy"), daemon.field(ball_job()))
    cfm.run("remove", job_id, env=env)
    assert cfm.json("status", job_id, code=6, env=env)["status"] == 404
    assert sorted(os.listdir(cfm.folder)) == ["job.json", "u.npy"]


def test_a_job_that_fails_on_the_server(cfm, daemon):
    env, job = {"CFM_SERVER": daemon.url}, cfm.save(ball_job(source="sqrt(x)"))
    assert "cfm: /source: " in cfm.refusal(3, "solve", job, env=env)
    job_id = cfm.json("submit", job, env=env)["id"]
    assert "error    /source: " in cfm.text("status", job_id, "--wait", code=3, env=env)


def test_a_key_makes_one_job(cfm, daemon):
    np.save(cfm.folder / "phi.npy", distance(SOLID))
    flags = ["--server", daemon.url, "--key", cfm.folder.name]
    job = cfm.save(ball_job(PHI_FILE, SOLID))
    assert cfm.text("submit", job, *flags) == cfm.text("submit", job, *flags)
    assert "Idempotency-Key" in cfm.refusal(3, "submit", cfm.save(ball_job()), *flags)


def test_waiting_jobs(cfm, start_daemon):
    idle = start_daemon("--workers", 0, "--max-queue", 2)
    env, job = {"CFM_SERVER": idle.url}, cfm.save(ball_job())
    with cfm.start("solve", job, env=env) as process:
        first = wait_until(lambda: ids_on(idle))[0]
        second = cfm.text("submit", job, env=env).strip()
        assert cfm.json("submit", job, "--retries", 0, code=4, env=env)["status"] == 429
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
    assert idle.status(first)["status"] == "cancelled"
    assert "--wait" in cfm.refusal(7, "result", second, env=env)
    assert "cancel it first" in cfm.refusal(7, "remove", second, env=env)
    for _ in range(2):
        assert cfm.json("cancel", second, env=env)["status"] == "cancelled"
    assert "was cancelled" in cfm.refusal(1, "result", second, env=env)
    assert [entry["id"] for entry in cfm.json("list", "--limit", 1, env=env)["jobs"]] == [second]


def test_lost_answers_make_no_second_job_and_no_broken_file(cfm, start_daemon):
    own = start_daemon()
    mishaps = {"/v1/jobs": ["busy", "lost"], "format=npy": ["cut"]}
    with relay(own, mishaps) as url:
        messages = cfm.run("solve", cfm.save(ball_job()), "--server", url, "-o", "u.npy")[1]
    assert messages.count("trying again") == 3
    assert np.array_equal(np.load(cfm.folder / "u.npy"), own.field(ball_job()))
    assert ids_on(own) == []


def test_a_result_that_did_not_arrive_stays_on_the_server(cfm, daemon):
    with relay(daemon, {"format=npy": ["cut"]}) as url:
        messages = cfm.refusal(4, "solve", cfm.save(ball_job()), "--server", url, "-o", "u.npy",
                               "--retries", 0)
    assert os.listdir(cfm.folder) == ["job.json"]
    assert daemon.status(messages.split("server as ")[1].split()[0])["status"] == "succeeded"


def test_the_token(cfm, start_daemon):
    guarded = start_daemon(env={"CFM_TOKEN": "a-token-for-tests"})
    words = ["solve", cfm.save(ball_job()), "--server", guarded.url]
    assert "CFM_TOKEN" in cfm.refusal(5, *words)
    assert "line break" in cfm.refusal(2, *words, env={"CFM_TOKEN": "a\r\nb"})
    assert "solver" in cfm.text(*words, env={"CFM_TOKEN": guarded.token})


def test_a_certificate_is_verified(cfm, start_daemon, key_pair):
    certificate, key = key_pair
    port = start_daemon("--tls-cert", certificate, "--tls-key", key).port
    words = ["list", "--server", f"https://127.0.0.1:{port}"]
    assert "--cacert" in cfm.refusal(1, *words)
    assert cfm.json(*words, "--cacert", certificate) == {"jobs": []}


def test_a_server_that_is_away(cfm):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        env = {"CFM_SERVER": f"127.0.0.1:{unheard.getsockname()[1]}"}
        assert cfm.refusal(4, "list", "--retries", 1, env=env).count("no answer") == 2
        assert "solver" in cfm.text("solve", cfm.save(ball_job()), "--local", env=env)
