"""Several daemons that share one PostgreSQL and no disk."""
import contextlib
import json
from collections import Counter

import pytest

from daemons import wait_until
from workload import (BAD_DATA, QUICK, begin_request, freeze_workers, metric, problem,
                      raw_connection, result_bytes, ring, solved_bytes, start_job, thaw_workers)

pytestmark = pytest.mark.xdist_group("postgres")


@pytest.fixture
def join(start_daemon, postgres):
    """join(workers, *flags) starts one more daemon of this test's cluster."""
    url = postgres.new_store()
    return lambda workers, *flags: start_daemon("--workers", workers, *flags,
                                                env={"CFM_STORE": url})


def stored_jobs(daemon):
    return sum(metric(daemon, f'store_jobs{{status="{state}"}}')
               for state in ("queued", "running", "succeeded", "failed", "cancelled"))


def has_dropped_a_job(daemon):
    return any(line["outcome"] == "dropped" for line in daemon.events("job"))


def test_a_daemon_without_workers_solves_through_the_store(join, daemon):
    front, back = join(0), join(1)
    assert solved_bytes(front, ring(513)) == solved_bytes(daemon, ring(513))
    assert problem(front.post("/v1/solve", BAD_DATA), 422)["pointer"] == "/source"
    assert front.workers() == [] and stored_jobs(front) == 0

    freeze_workers(back)
    leaving = begin_request(front, "POST", "/v1/solve", QUICK)
    wait_until(lambda: metric(front, 'store_jobs{status="running"}') == 1)
    assert front.get("/v1/jobs").json()["jobs"] == []
    leaving.close()
    wait_until(lambda: has_dropped_a_job(back) and stored_jobs(front) == 0)
    thaw_workers(back)


def test_unread_downloads_cannot_fill_the_disk(join):
    daemon = join(1, "--max-disk", "48M")
    job_id = daemon.submit(ring(1501))
    wait_until(lambda: daemon.events("job"), 120)
    path = f"/v1/jobs/{job_id}/result?format=npy"
    with contextlib.ExitStack() as unread:
        for _ in range(3):
            connection = raw_connection(daemon, f"GET {path} HTTP/1.0\r\n\r\n")
            assert b" 200 " in unread.enter_context(connection).recv(100)
        problem(daemon.get(path), 429)
    wait_until(lambda: daemon.get(path).status == 200)


def test_any_daemon_answers_for_any_job(join):
    first, second, back = join(0), join(0), join(1)
    freeze_workers(back)
    job_id = start_job(first)
    poll = begin_request(first, "GET", f"/v1/jobs/{job_id}?wait=120")
    second.delete(f"/v1/jobs/{job_id}").expect(200)
    assert json.load(poll.getresponse())["status"] == "cancelled"
    poll.close()
    wait_until(lambda: has_dropped_a_job(back))
    thaw_workers(back)
    assert result_bytes(second, first.submit(QUICK)) == solved_bytes(back, QUICK)


def test_a_daemon_that_wakes_after_its_lease_changes_nothing(join):
    sleeper = join(1, "--lease", "0.5")
    [worker] = freeze_workers(sleeper)
    job_id = start_job(sleeper)
    worker.parent().suspend()
    worker.resume()
    ended = join(1).status(job_id, wait=120)
    worker.parent().resume()
    assert ended["status"] == "succeeded" and ended["attempts"] > 1
    assert wait_until(lambda: sleeper.events("job"))[0]["outcome"] in ("dropped", "requeued")
    assert sleeper.status(job_id) == ended


def test_three_daemons_lose_one_and_then_their_database(join, postgres):
    victim = join(1, "--lease", "1")
    jobs = [ring(65, 0.3 + 0.01 * k) for k in range(30)]
    expected = [solved_bytes(victim, job) for job in jobs]
    freeze_workers(victim)
    ids = [start_job(victim, jobs[0])]
    others = [join(1), join(1)]
    workers = [worker for other in others for worker in freeze_workers(other)]
    ids += [others[k % 2].submit(job) for k, job in enumerate(jobs[1:])]
    wait_until(lambda: metric(victim, 'store_jobs{status="running"}') == 3)
    victim.kill()

    postgres.crash()
    try:
        for other in others:
            other.get("/healthz").expect(200)
            problem(other.get("/readyz"), 503, "store_unavailable")
            assert other.post("/v1/jobs", QUICK).expect(503).headers["Retry-After"]
            assert metric(other, "store_up") == 0
        for worker in workers:
            worker.resume()  # their results must wait for the database
        assert solved_bytes(others[0], jobs[0]) == expected[0]
    finally:
        postgres.start()

    assert [result_bytes(others[k % 2], job_id) for k, job_id in enumerate(ids)] == expected
    assert others[0].status(ids[0])["attempts"] == 2
    for other in others:
        other.stop()
    successes = Counter(line.get("id") for other in others for line in other.events("job")
                        if line["outcome"] == "succeeded")
    assert [successes[job_id] for job_id in ids] == [1] * len(ids)
    assert all(postgres.password not in daemon.log() for daemon in (victim, *others))
