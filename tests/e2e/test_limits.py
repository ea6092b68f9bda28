"""Every bound of the daemon refuses clearly, and leaves it serving."""
import contextlib
import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from daemons import wait_until
from workload import (QUICK, begin_request, cube, freeze_workers, metric, problem, raw_connection,
                      result_bytes, ring, solved_bytes, start_job)


def test_a_large_body_gets_its_413_however_it_is_sent(start_daemon):
    daemon = start_daemon("--max-body", "10K")
    body = b" " * (8 << 20)
    assert "--max-body" in problem(daemon.post("/v1/solve", body), 413)["detail"]
    problem(daemon.request("POST", "/v1/jobs", iter([body[:9000], body])), 413)
    for headers in ("Content-Length: 20000\r\nExpect: 100-continue", f"Content-Length: {10**15}"):
        with raw_connection(daemon, "POST /v1/solve HTTP/1.1\r\nHost: localhost\r\n"
                                    f"{headers}\r\n\r\n") as connection:
            assert connection.recv(100).startswith(b"HTTP/1.1 413")
    daemon.solve(QUICK)


def test_the_limits_on_a_job_follow_their_flags(start_daemon):
    daemon = start_daemon("--max-nodes", "2000", "--max-interfaces", "1", "--max-probes", "2",
                          env={"CFM_MAX_NODES": "10", "CFM_MAX_PARTS": "2"})
    for job, pointer in [(ring(65), "/grid"), (ring(probes=[[0, 0]] * 3), "/probes"),
                         (ring(interfaces=QUICK["interfaces"] * 2), "/interfaces")]:
        assert problem(daemon.post("/v1/jobs", job), 422)["pointer"].startswith(pointer)
    assert "parts" in daemon.post("/v1/jobs", QUICK, {"a": b"", "b": b""}).json()["detail"]
    daemon.solve(QUICK)


def test_what_can_never_fit_is_refused_with_what_would(start_daemon):
    daemon = start_daemon("--workers", "0", "--max-memory", "200M", "--max-disk", "8M")
    refusal = problem(daemon.post("/v1/jobs", cube(65, "superlu")), 422, "too_large")
    assert refusal["pointer"] == "/solver/linear" and "transform" in refusal["detail"]
    daemon.submit(cube(65, "transform"))
    refusal = problem(daemon.post("/v1/jobs", cube(513)), 422, "too_large")
    side = int(refusal["detail"].split("grid of about ")[1].split()[0])
    assert problem(daemon.post("/v1/jobs", cube(side)), 422)["pointer"] == "/outputs"
    daemon.submit(cube(side, outputs=[]))


def test_too_many_probes_are_not_blamed_on_the_grid(start_daemon):
    daemon = start_daemon("--max-memory", "20M")
    refusal = problem(daemon.post("/v1/jobs", ring(probes=[[0, 0]] * 100000)), 422, "too_large")
    assert refusal["pointer"] == "/probes"


def test_solves_and_stored_jobs_share_one_bounded_queue(start_daemon):
    daemon = start_daemon("--workers", "1", "--max-queue", "2")
    [worker] = freeze_workers(daemon)
    start_job(daemon)
    solve = begin_request(daemon, "POST", "/v1/solve", QUICK)
    wait_until(lambda: metric(daemon, "solves_waiting") == 1)
    daemon.submit(QUICK)
    for path in ("/v1/jobs", "/v1/solve"):
        reply = daemon.post(path, QUICK)
        assert problem(reply, 429, "queue_full") and int(reply.headers["Retry-After"]) > 0
    worker.resume()
    assert solve.getresponse().status == 200
    solve.close()


def test_a_body_that_the_disk_budget_could_never_hold_is_not_told_to_retry(start_daemon):
    daemon = start_daemon("--max-disk", "1M")
    for body in (b" " * (2 << 20), iter([b" " * (2 << 20)])):
        assert "--max-disk" in problem(daemon.request("POST", "/v1/jobs", body), 413)["detail"]


def test_a_need_just_over_its_limit_reads_as_more(start_daemon):
    daemon = start_daemon("--max-disk", "20M")
    for nodes in range(1015, 1030):  # the result passes 10 MiB among these
        reply = daemon.post("/v1/jobs?timeout=0.001", ring(nodes))
        if reply.status != 202:
            break
    need, limit = re.findall(r"([\d.]+) MiB", problem(reply, 422, "too_large")["detail"])
    assert float(limit) == 10 < float(need) < 10.2


def empty_scan(side):
    archive = io.BytesIO()
    np.savez_compressed(archive, labels=np.zeros((side,) * 3, np.uint8))
    return {"scan.npz": archive.getvalue()}


def test_an_image_of_500_cubed_is_admitted_from_its_header(start_daemon):
    files = empty_scan(500)
    job = {"grid": {"spacing": 1}, "report": {"conductivity": ["z"]},
           "voxels": {"labels": {"file": "scan.npz"},
                      "materials": {"0": {"beta": 1}, "1": {"beta": 0}}}}
    roomy, small = (start_daemon("--workers", "0", "--max-memory", size) for size in ("12G", "1G"))
    roomy.submit(job, files)
    assert metric(roomy, "daemon_memory_bytes") < 100e6
    refusal = problem(small.post("/v1/jobs", job, files), 422, "too_large")
    assert refusal["pointer"] == "/voxels"
    side = int(re.search(r"about (\d+) voxels a side", refusal["detail"])[1])
    small.submit(job, empty_scan(side))


def test_a_job_may_have_a_file_for_each_of_many_interfaces(start_daemon):
    centres = 0.2 * np.indices((9, 9)).reshape(2, -1).T - 0.8
    files = {f"{k}.npy": np.array([[*centre, 0.06]]) for k, centre in enumerate(centres)}
    job = {"grid": {"min": [-1, -1], "max": [1, 1], "shape": [129, 129]}, "outputs": ["region"],
           "interfaces": [{"level_set": {"spheres": {"file": name}}} for name in files],
           "boundary": {"dirichlet": 0}}
    daemon = start_daemon("--max-items", len(files), launcher=["prlimit", "--nofile=80"])
    regions = np.load(io.BytesIO(result_bytes(daemon, daemon.submit(job, files))))
    assert len(np.unique(regions)) == len(files) + 1
    problem(daemon.post("/v1/solve", job, {**files, "0.npy": np.ones((2, 3))}), 422)


def test_broken_http_does_no_harm(daemon):
    post = "POST /v1/solve HTTP/1.1\r\nHost: localhost\r\n"
    for text in ("\0\1\2\r\n\r\n", f"GET /{'a' * 200000} HTTP/1.1\r\n\r\n",
                 f"{post}Content-Length: -5\r\n\r\n", f"{post}Content-Length: 50\r\n\r\n{{",
                 f"{post}Transfer-Encoding: chunked\r\n\r\nzz\r\n"):
        with contextlib.suppress(ConnectionError):
            raw_connection(daemon, text).close()
    problem(daemon.request("POST", "/v1/solve"), 400)
    problem(daemon.post("/v1/solve", QUICK, headers={"Content-Type": "a" * 1000}), 400)
    problem(daemon.post("/v1/solve", QUICK, headers={"Content-Encoding": "gzip"}), 400)
    daemon.solve(QUICK)


def small_disk(megabytes):
    """A launcher that gives cfmd a data folder on a disk of its own. $5 is that folder."""
    script = f'mkdir -p "$5" && mount -t tmpfs -o size={megabytes}m small "$5" && exec "$@"'
    return ["unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh"]


def test_a_full_disk_gives_clear_errors_and_no_half_results(start_daemon, tmp_path):
    if not shutil.which("unshare") or subprocess.run(
            [*small_disk(1), "true", "", "", "", tmp_path], capture_output=True).returncode:
        pytest.skip("a small disk needs user namespaces")
    daemon = start_daemon(launcher=small_disk(12))
    data = Path(f"/proc/{daemon.process.pid}/root{daemon.data}")
    kept = daemon.submit(ring(257))
    expected = result_bytes(daemon, kept)

    too_large = daemon.submit(ring(1201))
    error = problem(daemon.get(f"/v1/jobs/{too_large}/result?wait=120"), 500, "no_space")
    assert "disk" in error["detail"]
    problem(daemon.post("/v1/jobs", ring(1501, source={"file": "f"}), {"f": np.ones((1501, 1501))}),
            507, "no_space")

    with pytest.raises(OSError):
        (data / "filler").write_bytes(bytes(12 << 20))
    problem(daemon.post("/v1/jobs", QUICK), 507, "no_space")
    problem(daemon.get("/readyz"), 503, "no_space")
    assert solved_bytes(daemon, ring(257)) == expected == result_bytes(daemon, kept)

    (data / "filler").unlink()
    assert [path.stem for path in (data / "files").iterdir()] == [kept]
    assert result_bytes(daemon, daemon.submit(ring(257))) == expected


def test_a_result_that_is_cut_off_while_being_written_is_not_kept(start_daemon):
    daemon = start_daemon(launcher=["prlimit", f"--fsize={4 << 20}"])
    status = daemon.status(daemon.submit(ring(801)), wait=120)
    assert status["error"]["code"] == "no_space", json.dumps(status)
    assert not any((daemon.data / "files").iterdir())
    daemon.solve(QUICK)
