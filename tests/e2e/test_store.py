"""The same tests of the job store, on SQLite and on PostgreSQL."""
import contextlib
import json
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from daemons import npy_bytes, wait_until
from workload import (BAD_DATA, QUICK, freeze_workers, problem, result_bytes, ring, solved_bytes,
                      start_job, thaw_workers)

pytestmark = pytest.mark.xdist_group("postgres")


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request):
    return request.getfixturevalue("postgres").new_store() if request.param != "sqlite" else ""


@pytest.fixture
def start(start_daemon, url):
    return lambda *flags: start_daemon(*flags, env={"CFM_STORE": url})


@pytest.fixture
def sql(request, url):
    def run(daemon, statement):
        if url:
            return request.getfixturevalue("postgres").psql(statement, url).stdout.strip()
        with contextlib.closing(sqlite3.connect(daemon.data / "jobs.db")) as database, database:
            return "".join(str(row[0]) for row in database.execute(statement))
    return run


def test_a_job_from_submission_to_removal(start, sql):
    daemon = start("--workers", "1")
    [worker] = freeze_workers(daemon)
    first, second = start_job(daemon, ring(probes=[[0, 0]])), daemon.submit(QUICK)
    queued = daemon.status(second, wait=0.05)
    assert (queued["status"], queued["started"], queued["attempts"]) == ("queued", None, 0)
    problem(daemon.get(f"/v1/jobs/{first}/result"), 409, "not_finished")
    assert daemon.delete(f"/v1/jobs/{second}").expect(200).json()["status"] == "cancelled"
    worker.resume()

    done = daemon.status(first, wait=60)
    assert (done["status"], done["progress"], done["attempts"]) == ("succeeded", 1, 1)
    assert done["created"] <= done["started"] <= done["finished"] < done["expires"]
    result = daemon.get(f"/v1/jobs/{first}/result").json()
    assert result.pop("fields") and result.pop("probes") and result == done["summary"]
    for job_id in (first, second):
        daemon.delete(f"/v1/jobs/{job_id}").expect(204)
        problem(daemon.get(f"/v1/jobs/{job_id}"), 404)
        problem(daemon.delete(f"/v1/jobs/{job_id}"), 404)
    assert sql(daemon, "SELECT COUNT(*) FROM cfm_chunks") == "0"


def test_a_failed_job_keeps_its_error(start):
    daemon = start()
    status = daemon.status(daemon.submit(BAD_DATA), wait=60)
    assert status["status"] == "failed" and status["error"]["pointer"] == "/source"
    assert problem(daemon.get(f"/v1/jobs/{status['id']}/result"), 422) == status["error"]


def test_large_arrays_and_odd_text_come_back_unchanged(start):
    daemon = start()
    job = ring(601, source={"file": "f"})
    job["interfaces"].append({"level_set": 1, "name": "'); DROP TABLE cfm_jobs; -- é\"\\"})
    files = {"f": np.random.default_rng(1).random((601, 601))}
    job_id = daemon.submit(job, files)
    assert result_bytes(daemon, job_id) == daemon.post("/v1/solve?format=npy", job, files).body
    warnings = daemon.solve({**job, "outputs": []}, files)["warnings"]
    assert warnings and daemon.status(job_id)["summary"]["warnings"] == warnings
    daemon.delete(f"/v1/jobs/{job_id}").expect(204)
    assert not list(daemon.data.glob("files/*"))


def test_pages_list_every_job_once_newest_first(start):
    daemon = start("--workers", "0")
    ids = [daemon.submit(QUICK) for _ in range(6)]
    daemon.delete(f"/v1/jobs/{ids[2]}")
    pages = [daemon.get("/v1/jobs?limit=2").json()]
    while pages[-1]["next"]:
        daemon.submit(QUICK)
        pages.append(daemon.get(f"/v1/jobs?limit=2&cursor={pages[-1]['next']}").json())
    assert len(pages) == 3 and [job["id"] for page in pages for job in page["jobs"]] == ids[::-1]
    assert [job["id"] for job in daemon.get("/v1/jobs?status=cancelled").json()["jobs"]] == [ids[2]]


def test_an_idempotency_key_makes_one_job(start):
    daemon = start("--workers", "0", "--max-queue", "1")
    job, key = ring(source={"file": "f"}), {"Idempotency-Key": "it's a key"}

    def send(source):  # each form has a new boundary
        return daemon.post("/v1/jobs", job, {"f": np.full((33, 33), source)}, key)
    with ThreadPoolExecutor(8) as pool:
        [job_id] = {reply.expect(202).json()["id"] for reply in pool.map(send, [1.0] * 16)}
    problem(send(2.0), 422, "key_reused")
    problem(daemon.post("/v1/jobs", QUICK, headers={"Idempotency-Key": "k" * 256}), 400)
    daemon.kill()
    daemon.start()
    assert send(1.0).expect(202).json()["id"] == job_id


def test_a_retry_may_lay_out_its_form_anew(daemon):
    parts = [f'Content-Disposition: form-data; name="{name}"\n\n'.encode() + contents
             for name, contents in [("job", json.dumps(ring(source={"file": "f"})).encode()),
                                    ("f", npy_bytes(np.ones((33, 33))))]]

    def send(preamble, boundary, ordered):
        body = preamble + b"".join(b"--%s\n%s\n" % (boundary, part) for part in ordered)
        headers = {"Content-Type": b"multipart/form-data; boundary=" + boundary,
                   "Idempotency-Key": "laid out anew"}
        return daemon.request("POST", "/v1/jobs", body + b"--%s--" % boundary, headers).expect(202)
    assert send(b"", b"a", parts).json()["id"] == send(b"hello\n", b"b", parts[::-1]).json()["id"]


def test_the_queue_holds_its_bound_under_a_rush(start):
    daemon = start("--workers", "0", "--max-queue", "5")
    with ThreadPoolExecutor(12) as pool:
        replies = pool.map(lambda _: daemon.post("/v1/jobs", QUICK).status, range(24))
    assert sorted(replies) == [202] * 5 + [429] * 19


def test_jobs_outlive_a_kill(start):
    daemon = start("--workers", "1", "--lease", "1")
    expected = solved_bytes(daemon, QUICK)
    ended = daemon.post("/v1/jobs?wait=60", QUICK).json()["id"]
    freeze_workers(daemon)
    running, queued = start_job(daemon), daemon.submit(QUICK)
    daemon.kill()
    daemon.start()
    assert all(result_bytes(daemon, job_id) == expected for job_id in (ended, running, queued))
    assert daemon.status(running)["attempts"] > 1


def test_a_job_that_keeps_losing_its_daemon_fails(start, sql):
    daemon = start("--workers", "1", "--lease", "0.5")
    freeze_workers(daemon)
    job_id = start_job(daemon)
    daemon.kill()
    sql(daemon, "UPDATE cfm_jobs SET losses = 11")
    assert daemon.start().status(job_id, wait=60)["error"]["code"] == "daemon_lost"


def test_ended_jobs_expire_and_live_ones_do_not(start):
    daemon = start("--workers", "0", "--keep", "0.2")
    live, ended = daemon.submit(QUICK), daemon.submit(QUICK)
    daemon.delete(f"/v1/jobs/{ended}")
    wait_until(lambda: daemon.get(f"/v1/jobs/{ended}").status == 404)
    assert daemon.status(live)["status"] == "queued"


def test_the_oldest_results_make_room(start):
    daemon = start("--max-disk", "2M")
    ids = [daemon.post("/v1/jobs?wait=60", ring(301)).json()["id"] for _ in range(4)]
    wait_until(lambda: len(daemon.get("/v1/jobs").json()["jobs"]) == 2)
    assert [daemon.get(f"/v1/jobs/{job_id}").status for job_id in ids] == [404, 404, 200, 200]


def change_a_byte(daemon, url, sql, table, column, row):
    """In the middle of one value."""
    found = sql(daemon, f"SELECT {f'encode({column}, $$hex$$)' if url else f'hex({column})'}"
                        f" FROM {table} WHERE {row}")
    data = bytearray.fromhex(found)
    data[len(data) // 2] ^= 1
    value = f"decode('{data.hex()}', 'hex')" if url else f"x'{data.hex()}'"
    sql(daemon, f"UPDATE {table} SET {column} = {value} WHERE {row}")


def test_one_changed_byte_fails_its_job_alone(start, sql, url):
    daemon = start("--workers", "1")
    spared, result, summary, error = (daemon.post("/v1/jobs?wait=60", job).json()["id"]
                                      for job in (QUICK, QUICK, QUICK, BAD_DATA))
    freeze_workers(daemon)
    start_job(daemon)
    request, content_type = (daemon.submit(ring(source={"file": "f"}), {"f": np.ones((33, 33))})
                             for _ in range(2))
    for job_id in (result, request):
        change_a_byte(daemon, url, sql, "cfm_chunks", "data", f"job = '{job_id}'")
    for job_id, column in [(summary, "outcome"), (error, "outcome"),
                           (content_type, "content_type")]:
        change_a_byte(daemon, url, sql, "cfm_jobs", column, f"id = '{job_id}'")
    thaw_workers(daemon)
    problem(daemon.get(f"/v1/jobs/{summary}"), 500, "store_damaged")
    for job_id in (result, summary, error, request, content_type):
        problem(daemon.get(f"/v1/jobs/{job_id}/result?wait=60"), 500, "store_damaged")
        daemon.delete(f"/v1/jobs/{job_id}").expect(204)
    assert result_bytes(daemon, spared) == solved_bytes(daemon, QUICK)


def test_a_store_from_a_later_release_is_left_alone(start, sql):
    daemon = start()
    daemon.stop()
    sql(daemon, "INSERT INTO cfm_format VALUES (99)")
    refusal = subprocess.run(daemon.command, env=daemon.env, capture_output=True, timeout=60)
    assert refusal.returncode == 1 and b"upgrade cfmd" in refusal.stderr
