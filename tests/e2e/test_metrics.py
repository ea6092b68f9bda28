"""What operators see: metrics, readiness and the log."""
import json
import subprocess

from daemons import wait_until
from workload import BAD_DATA, QUICK, metric


def test_metrics_pass_promtool_and_count_what_happened(start_daemon):
    daemon = start_daemon("--workers", "3")
    daemon.solve(QUICK)
    daemon.status(daemon.submit(QUICK), wait=60)
    daemon.status(daemon.submit(BAD_DATA), wait=60)
    daemon.get('/odd"path')
    wait_until(lambda: len(daemon.events("request")) == 6 and len(daemon.events("job")) == 3)
    reply = daemon.get("/metrics")
    assert "version=0.0.4" in reply.headers["Content-Type"]
    subprocess.run(["promtool", "check", "metrics"], input=reply.body, check=True)
    expected = {'http_requests_total{route="/v1/jobs/{id}",code="200"}': 2,
                'http_requests_total{route="other",code="404"}': 1,
                'job_attempts_total{outcome="succeeded"}': 2, 'store_jobs{status="failed"}': 1,
                'job_run_seconds_bucket{le="+Inf"}': 3, "workers": 3, "workers_busy": 0}
    assert {name: metric(daemon, name) for name in expected} == expected
    assert daemon.get("/readyz").expect(200).json() == {"status": "ready"}


def test_the_log_has_one_json_line_for_each_request_and_job(start_daemon):
    daemon = start_daemon()
    job_id = daemon.post("/v1/jobs?wait=60", QUICK).json()["id"]
    daemon.get("/a%0a%22%ff%5c")
    daemon.stop()
    lines = [json.loads(line) for line in daemon.log().splitlines()]
    assert sorted(line["event"] for line in lines) == [
        "draining", "job", "listening", "request", "request", "stopped"]
    requests = {line["status"]: line for line in daemon.events("request")}
    assert requests[202]["id"] == daemon.events("job")[0]["id"] == job_id
    assert requests[404]["path"] == '/a\n"\xff\\' and requests[404]["client"] == "127.0.0.1"


def test_quiet_logs_only_what_went_wrong(start_daemon):
    daemon = start_daemon("--quiet")
    daemon.solve(QUICK)
    daemon.post("/v1/solve", BAD_DATA)
    daemon.stop()
    assert [line["status"] for line in daemon.events("request")] == [422]
    assert [line["outcome"] for line in daemon.events("job")] == ["failed"]
