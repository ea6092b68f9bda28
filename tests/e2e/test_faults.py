"""No accepted job is lost, repeated or changed, whatever is killed and whenever.

CFM_FAULT_SEED and CFM_FAULT_JOBS choose another run; pytest -s prints its figures.
"""
import contextlib
import http.client
import os
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from daemons import wait_until
from workload import result_bytes, ring, solved_bytes

SEED = int(os.environ.get("CFM_FAULT_SEED", 1))
JOB_COUNT = int(os.environ.get("CFM_FAULT_JOBS", 200))
JOBS_A_KILL = 8
# The largest result is stored as a file in SQLite's folder, and the others as rows.
KINDS = [ring(nodes, radius) for nodes in (33, 97, 257) for radius in (0.4, 0.5, 0.6)]


def submit_until_accepted(daemon, number):
    """As a careful client does: the same key until there is an answer."""
    def try_once():
        with contextlib.suppress(OSError, http.client.HTTPException):
            reply = daemon.post("/v1/jobs", KINDS[number % len(KINDS)],
                                headers={"Idempotency-Key": f"job-{number}"})
            return reply.expect(202).json()["id"]
    return wait_until(try_once, 120)


def kill(daemon, victim):
    if victim == "workers":
        for worker in daemon.workers():
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.kill()
        return
    if victim == "daemon":
        daemon.process.kill()
        daemon.process.wait()
    daemon.kill()
    daemon.start()


def run_under_kills(daemon):
    """Returns the jobs' ids, and how often each victim was killed."""
    chance, submissions, kills = random.Random(SEED), [], Counter()
    with ThreadPoolExecutor(4) as clients:
        for first in range(0, JOB_COUNT, JOBS_A_KILL):
            batch = [clients.submit(submit_until_accepted, daemon, number)
                     for number in range(first, min(first + JOBS_A_KILL, JOB_COUNT))]
            chance.choice(batch).result()
            time.sleep(chance.uniform(0, 0.01))
            victim = chance.choice(["workers", "daemon", "both"])
            kill(daemon, victim)
            kills[victim] += 1
            submissions += batch
    return [submission.result() for submission in submissions], kills


@pytest.mark.xdist_group("postgres")
@pytest.mark.parametrize("store", ["sqlite", "postgresql"])
def test_every_job_ends_once_with_the_bytes_of_an_undisturbed_run(start_daemon, request, store):
    url = request.getfixturevalue("postgres").new_store() if store != "sqlite" else ""
    daemon = start_daemon("--workers", "2", "--max-attempts", "100", "--lease", "1", "--max-queue",
                          JOB_COUNT, env={"CFM_STORE": url})
    expected = [solved_bytes(daemon, job) for job in KINDS]
    ids, kills = run_under_kills(daemon)

    for number, job_id in enumerate(ids):
        assert result_bytes(daemon, job_id) == expected[number % len(KINDS)], f"job {number}"
    ended = [daemon.status(job_id) for job_id in ids]
    kill(daemon, "both")
    assert [daemon.status(job_id) for job_id in ids] == ended
    listed = daemon.get("/v1/jobs?limit=1000").json()["jobs"]
    assert len(set(ids)) == JOB_COUNT and {job["id"] for job in listed} <= set(ids)
    successes = Counter(line["id"] for line in daemon.events("job")
                        if line["outcome"] == "succeeded" and "id" in line)
    assert max(successes.values()) == 1
    files = sorted(path.stem for path in daemon.data.glob("files/*"))
    large = sorted(job_id for number, job_id in enumerate(ids) if number % len(KINDS) >= 6)
    assert files == ([] if url else large)

    repeated = sum(status["attempts"] > 1 for status in ended)
    assert repeated > 0, "no kill interrupted a job"
    print(f"\n{store}: {JOB_COUNT} jobs, kills {dict(kills)}, {repeated} jobs interrupted")
