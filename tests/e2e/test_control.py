"""Cancellation, deadlines, dead workers, scheduling and shutdown."""
import json
import signal
import time

import psutil

from daemons import wait_until
from workload import (FACTORISATION, QUICK, await_state, begin_request, cube, freeze_workers,
                      metric, problem, result_bytes, solved_bytes, start_job)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def start_factorising(daemon):
    job_id = daemon.submit(FACTORISATION)
    wait_until(lambda: daemon.status(job_id)["stage"] == "linear")
    return job_id


def test_cancelling_frees_a_worker_that_is_inside_superlu(start_daemon):
    daemon = start_daemon("--workers", "1")
    job_id = start_factorising(daemon)
    assert 0 < daemon.status(job_id)["progress"] < 1
    [worker] = daemon.workers()
    assert daemon.delete(f"/v1/jobs/{job_id}").expect(200).json()["status"] == "cancelled"
    daemon.solve(QUICK)
    assert has_ended(worker)
    problem(daemon.get(f"/v1/jobs/{job_id}/result"), 409, "cancelled")


def test_a_busy_worker_ends_with_its_daemon(start_daemon):
    daemon = start_daemon("--workers", "1")
    start_factorising(daemon)
    [worker] = daemon.workers()
    daemon.process.kill()
    daemon.process.wait()
    wait_until(lambda: has_ended(worker), 5)


def test_a_deadline_fails_the_job_and_is_never_above_the_servers(start_daemon):
    daemon = start_daemon("--workers", "1", "--max-time", "0.3")
    reply = daemon.post("/v1/solve?timeout=1000", FACTORISATION)
    assert "0.3 s" in problem(reply, 422, "deadline")["detail"]
    status = daemon.post("/v1/jobs?timeout=0.1&wait=60", FACTORISATION).json()
    assert status["status"] == "failed" and "0.1 s" in status["error"]["detail"]


def test_a_solve_whose_client_has_left_is_dropped(start_daemon):
    daemon = start_daemon("--workers", "1")
    [worker] = freeze_workers(daemon)
    running = begin_request(daemon, "POST", "/v1/solve", QUICK)
    wait_until(lambda: metric(daemon, "workers_busy") == 1)
    waiting = begin_request(daemon, "POST", "/v1/solve", QUICK)
    wait_until(lambda: metric(daemon, "solves_waiting") == 1)
    waiting.close()
    wait_until(lambda: metric(daemon, "solves_waiting") == 0)
    running.close()
    wait_until(lambda: has_ended(worker))
    assert [job["outcome"] for job in wait_until(lambda: daemon.events("job"))] == ["dropped"]


def test_a_solve_outlives_its_worker(start_daemon):
    daemon = start_daemon("--workers", "1")
    expected = solved_bytes(daemon, QUICK)
    [worker] = freeze_workers(daemon)
    connection = begin_request(daemon, "POST", "/v1/solve?format=npy", QUICK)
    wait_until(lambda: metric(daemon, "workers_busy") == 1)
    worker.kill()
    assert connection.getresponse().read() == expected
    connection.close()


def test_a_job_that_keeps_killing_workers_fails_with_the_reason(start_daemon):
    daemon = start_daemon("--workers", "1", "--max-attempts", "2")
    job_id = daemon.submit(FACTORISATION)
    for attempt in (1, 2):
        wait_until(lambda: (now := daemon.status(job_id))["attempts"] == attempt
                   and now["stage"] == "linear")
        daemon.workers()[0].kill()
    error = problem(daemon.get(f"/v1/jobs/{job_id}/result?wait=60"), 500, "worker_died")
    assert "signal 9" in error["detail"] and metric(daemon, "worker_deaths_total") == 2
    daemon.solve(QUICK)


def test_an_idle_worker_that_dies_is_replaced(start_daemon):
    daemon = start_daemon("--workers", "1", "--max-attempts", "1")
    [worker] = wait_until(daemon.workers)
    worker.kill()
    wait_until(lambda: daemon.workers() not in ([], [worker]))
    daemon.solve(QUICK)


def test_small_jobs_pass_a_large_one_that_waits_for_memory(start_daemon):
    large = cube(257, outputs=[])
    needed = problem(start_daemon("--max-memory", "20M").post("/v1/jobs", large), 422)["detail"]
    mebibytes = float(needed.split("about ")[1].split(" MiB")[0])
    daemon = start_daemon("--workers", "2", "--max-memory", f"{1.7 * mebibytes}M")
    freeze_workers(daemon)
    first = start_job(daemon, large)
    second = daemon.submit(large)
    daemon.solve(QUICK)
    assert daemon.status(daemon.submit(QUICK), wait=60)["status"] == "succeeded"
    assert daemon.status(second)["status"] == "queued"
    assert metric(daemon, "memory_reserved_bytes") <= metric(daemon, "memory_limit_bytes")
    daemon.delete(f"/v1/jobs/{first}")
    wait_until(lambda: daemon.status(second)["attempts"] == 1)


def test_short_jobs_go_before_long_ones_that_came_just_earlier(start_daemon):
    daemon = start_daemon("--workers", "1")
    [worker] = freeze_workers(daemon)
    start_job(daemon)
    long, short = daemon.submit(FACTORISATION), daemon.submit(QUICK)
    worker.resume()
    started = await_state(daemon, long, "running")["started"]
    assert daemon.status(short)["started"] < started


def test_sigterm_lets_running_jobs_finish_and_keeps_the_queue(start_daemon):
    daemon = start_daemon("--workers", "1", "--drain", "60")
    [worker] = freeze_workers(daemon)
    running, queued = start_job(daemon), daemon.submit(QUICK)
    poll = begin_request(daemon, "GET", f"/v1/jobs/{running}?wait=60")
    wait_until(lambda: metric(daemon, "http_requests_in_flight") == 2)
    daemon.process.terminate()
    wait_until(lambda: daemon.get("/readyz").status == 503)
    daemon.get("/healthz").expect(200)
    refused = daemon.post("/v1/jobs", QUICK)
    assert problem(refused, 503, "shutting_down") and refused.headers["Retry-After"]
    worker.resume()
    assert json.load(poll.getresponse())["status"] == "succeeded"
    poll.close()
    assert daemon.process.wait(60) == 0 and has_ended(worker)
    assert [job["id"] for job in daemon.events("job")] == [running]
    assert result_bytes(daemon.start(), queued) == result_bytes(daemon, running)


def test_what_outlasts_the_drain_is_put_back_or_told(start_daemon):
    daemon = start_daemon("--workers", "1", "--drain", "0.2", "--max-attempts", "1")
    freeze_workers(daemon)
    job_id = start_job(daemon)
    solve = begin_request(daemon, "POST", "/v1/solve", QUICK)
    wait_until(lambda: metric(daemon, "solves_waiting") == 1)
    daemon.process.send_signal(signal.SIGINT)
    assert solve.getresponse().status == 503
    solve.close()
    assert daemon.process.wait(60) == 0
    assert daemon.start().status(job_id, wait=60)["status"] == "succeeded"


def test_waiting_for_a_job_is_not_idleness(start_daemon):
    daemon = start_daemon("--workers", "1", "--idle-timeout", "1")
    [worker] = freeze_workers(daemon)
    solve = begin_request(daemon, "POST", "/v1/solve", QUICK)
    time.sleep(2.2)
    worker.resume()
    assert json.load(solve.getresponse())["errors"]["linf"] < 1e-4
    solve.close()
