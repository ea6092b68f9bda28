"""Flags, the token, foreign pages and TLS."""
import re
import ssl
import subprocess

import psutil
import pytest

from daemons import BUILD, clean_environment, wait_until
from workload import QUICK, problem

TOKEN = "a-token-for-tests"
ROUTES = [("POST", "/v1/solve"), ("POST", "/v1/jobs"), ("GET", "/v1/jobs"), ("GET", "/v1/jobs/a"),
          ("GET", "/v1/jobs/a/result"), ("DELETE", "/v1/jobs/a"), ("GET", "/%761/jobs")]


def cfmd(*flags):
    return subprocess.run([BUILD / "cfmd", *map(str, flags)], env=clean_environment(),
                          capture_output=True, text=True, timeout=60)


def test_help_and_version(daemon):
    assert cfmd("--version").stdout == f"cfmd {daemon.get('/healthz').json()['version']}\n"
    assert re.search(r"--port N .*\(8080\)", cfmd("--help").stdout)


@pytest.mark.parametrize("flags, words", [
    (["--prot", "1"], "no flag --prot"), (["--port"], "needs a value"),
    (["--port", "70000"], "to 65535"), (["--max-body", "3X"], "500M"),
    (["--bind", "somewhere"], "an address"), (["--store", "mysql://a"], "postgresql://"),
    (["--tls-key", "k"], "go together")])
def test_wrong_flags_say_what_to_change(tmp_path, flags, words):
    refusal = cfmd("--port", 0, "--data-dir", tmp_path, *flags)
    assert refusal.returncode == 2 and words in refusal.stderr


@pytest.mark.parametrize("address, words", [("0.0.0.0", "--allow-no-token"), ("::", "CFM_TOKEN")])
def test_listening_beyond_loopback_needs_a_token(tmp_path, address, words):
    """The missing certificate would stop it before it listened, if this guard did not."""
    absent = tmp_path / "absent"
    refusal = cfmd("--bind", address, "--port", 0, "--data-dir", tmp_path, "--tls-cert", absent,
                   "--tls-key", absent)
    assert refusal.returncode == 2 and words in refusal.stderr


def test_it_listens_on_loopback_alone_and_names_a_port_in_use(daemon, tmp_path):
    sockets = psutil.Process(daemon.process.pid).connections()
    assert [s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN] == ["127.0.0.1"]
    second = cfmd("--port", daemon.port, "--data-dir", tmp_path)
    assert second.returncode == 1 and "--port" in second.stderr


def test_the_port_variable_that_kubernetes_makes_up_is_ignored(start_daemon):
    start_daemon(env={"CFM_PORT": "tcp://127.0.0.1:8080"}).get("/healthz").expect(200)


def test_two_daemons_cannot_share_a_data_folder(daemon):
    (daemon.data / "lock").unlink()  # as if it were stale
    second = cfmd("--port", 0, "--data-dir", daemon.data)
    assert second.returncode == 1 and "another cfmd" in second.stderr
    assert daemon.data.stat().st_mode & 0o077 == 0


def test_the_token_guards_every_job_route_and_goes_nowhere(start_daemon):
    daemon = start_daemon(env={"CFM_TOKEN": TOKEN})
    for method, path in ROUTES:
        for wrong in (None, "", TOKEN, "Bearer ", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x"):
            reply = daemon.request(method, path, b"{}", {"Authorization": wrong})
            assert problem(reply, 401) and reply.headers["WWW-Authenticate"] == "Bearer"
    for path in ("/", "/healthz", "/readyz", "/metrics", "/examples", f"/?token={TOKEN}"):
        daemon.get(path, {"Authorization": None}).expect(200)
    daemon.get("/v1/jobs", {"Authorization": f"bearer {TOKEN}", "Host": "a.example"}).expect(200)
    daemon.solve(QUICK)
    assert "CFM_TOKEN" not in daemon.workers()[0].environ()
    daemon.stop()
    assert TOKEN[:-1] not in daemon.log()


def test_the_token_can_come_from_a_file(start_daemon, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    daemon = start_daemon("--token-file", tmp_path / "token")
    daemon.get("/v1/jobs").expect(401)
    daemon.get("/v1/jobs", {"Authorization": f"Bearer {TOKEN}"}).expect(200)


@pytest.mark.parametrize("headers", [
    {"Origin": "https://other.example"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"},
    {"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"},
    {"Host": "other.example", "Origin": "http://other.example", "Sec-Fetch-Site": "same-origin"},
    {"Host": "127.0.0.1.other.example"}, {"Host": "other."}])
def test_without_a_token_a_foreign_page_can_neither_submit_nor_read(daemon, headers):
    for method, path in [*ROUTES, ("OPTIONS", "/v1/jobs")]:
        reply = daemon.request(method, path, b"{}", headers)
        assert problem(reply, 403) and "Access-Control-Allow-Origin" not in reply.headers


def test_its_own_page_and_its_own_names_are_let_in(start_daemon):
    daemon = start_daemon("--allow-host", "a.example,b.example")
    daemon.post("/v1/solve", QUICK, headers={"Origin": daemon.url}).expect(200)
    for host in ("localhost:80", "[::1]:80", "cfm", "cfm.localhost", "B.example:443"):
        daemon.get("/v1/jobs", {"Host": host, "Sec-Fetch-Site": "same-origin"}).expect(200)
    daemon.get("/v1/jobs", {"Host": "c.example"}).expect(403)


def test_job_ids_share_nothing(daemon):
    ids = [daemon.submit(QUICK) for _ in range(20)]
    assert all(re.fullmatch("[0-9a-f]{32}", job_id) for job_id in ids)
    assert all(len(set(column)) > 3 for column in zip(*ids))


def test_tls(start_daemon, daemon, tmp_path, key_pair):
    certificate, key = key_pair
    flags = ["--tls-cert", certificate, "--tls-key", key]
    secure = start_daemon(*flags)
    assert cfmd("--health-check", "--port", secure.port).returncode == 1
    assert cfmd("--health-check", "--port", secure.port, *flags).returncode == 0
    secure.tls = ssl.create_default_context(cafile=certificate)
    assert (secure.field(QUICK) == daemon.field(QUICK)).all()
    assert secure.solve(QUICK)["fields"] == daemon.solve(QUICK)["fields"]
    wrong = cfmd("--port", 0, "--data-dir", tmp_path, "--tls-cert", key, "--tls-key", key)
    assert wrong.returncode == 1 and "matching pair" in wrong.stderr


def test_the_health_check_follows_the_daemon(start_daemon):
    daemon = start_daemon()
    assert cfmd("--health-check", "--port", daemon.port).returncode == 0
    assert wait_until(lambda: daemon.events("request"))[0]["path"] == "/healthz"
    daemon.stop()
    assert cfmd("--health-check", "--port", daemon.port).returncode == 1
