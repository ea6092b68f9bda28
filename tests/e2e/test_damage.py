"""A damaged data folder gives errors that blame the server, and spares the other jobs."""
import os
import shutil
import subprocess

import numpy as np
import pytest

from workload import QUICK, freeze_workers, problem, result_bytes, ring, start_job, thaw_workers

LARGE = ring(257)  # its arrays are stored as files


def change_a_byte(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 1000), change_a_byte])
def test_a_damaged_file_fails_its_job_alone(start_daemon, damage):
    daemon = start_daemon("--workers", "1")
    ended = daemon.submit(LARGE)
    result_bytes(daemon, ended)
    freeze_workers(daemon)
    spared = start_job(daemon)
    queued = daemon.submit({**LARGE, "source": {"file": "f"}}, {"f": np.ones((257, 257))})
    for path in (daemon.data / "files").iterdir():
        damage(path)
    thaw_workers(daemon)
    for job_id in (ended, queued):
        problem(daemon.get(f"/v1/jobs/{job_id}/result?wait=60"), 500, "store_damaged")
    result_bytes(daemon, spared)


def test_a_job_ends_even_if_its_result_has_nowhere_to_go(start_daemon):
    daemon = start_daemon()
    (daemon.data / "files").rmdir()
    assert daemon.status(daemon.submit(LARGE), wait=60)["error"]["code"] == "store_damaged"


def test_no_job_is_accepted_into_a_database_that_has_been_removed(start_daemon):
    daemon = start_daemon()
    shutil.move(daemon.data, daemon.data.with_name("moved"))
    problem(daemon.post("/v1/jobs", QUICK), 503)
    problem(daemon.get("/readyz"), 503)


def test_a_corrupt_database_is_named_and_left_alone(start_daemon):
    daemon = start_daemon()
    daemon.stop()
    (daemon.data / "jobs.db").write_bytes(b"rubbish" * 1000)
    refused = subprocess.run(daemon.command, env=daemon.env, capture_output=True, timeout=60)
    assert refused.returncode == 1 and b"jobs.db in the data folder is damaged" in refused.stderr
    assert (daemon.data / "jobs.db").read_bytes() == b"rubbish" * 1000
