"""Jobs for tests of the service, and ways to hold one at a known point."""
import contextlib
import socket

import psutil

from daemons import request_body, wait_until


def ring(nodes=33, radius=0.5, **changes):
    r = "sqrt(x^2 + y^2)"
    outside = f"1 + log({r}/{radius})"
    return {"grid": {"min": [-1, -1], "max": [1, 1], "shape": [nodes, nodes]},
            "interfaces": [{"level_set": f"{r} - {radius}", "flux_jump": 1 / radius,
                            "inside": {"exact": 1}}],
            "boundary": {"dirichlet": outside}, "exact": outside, **changes}


def cube(nodes, linear="auto", **changes):
    return {"grid": {"min": [0, 0, 0], "max": [1, 1, 1], "shape": [nodes] * 3}, "source": 1,
            "boundary": {"dirichlet": 0}, "solver": {"linear": linear}, **changes}


QUICK = ring()
FACTORISATION = cube(49, "superlu")  # spends many seconds within one call of SuperLU
BAD_DATA = ring(source="sqrt(-1 - x^2)")  # passes every check, and fails when it runs


def freeze_workers(daemon):
    """Stops the workers that exist, so that their next jobs run for as long as a test needs."""
    workers = wait_until(daemon.workers)
    for worker in workers:
        worker.suspend()
    return workers


def thaw_workers(daemon):
    for worker in daemon.workers():
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.resume()


def await_state(daemon, job_id, state):
    return wait_until(lambda: (now := daemon.status(job_id))["status"] == state and now)


def start_job(daemon, job=QUICK, query=""):
    """The id of a job that has begun to run."""
    job_id = daemon.post(f"/v1/jobs{query}", job).expect(202).json()["id"]
    await_state(daemon, job_id, "running")
    return job_id


def result_bytes(daemon, job_id):
    return daemon.get(f"/v1/jobs/{job_id}/result?format=npy&wait=120").expect(200).body


def solved_bytes(daemon, job):
    return daemon.post("/v1/solve?format=npy", job).expect(200).body


def begin_request(daemon, method, path, job=None):
    """A connection whose request has been sent, and whose reply has not been read."""
    connection = daemon.connect()
    connection.request(method, path, job and request_body(job)[0])
    return connection


def raw_connection(daemon, text=""):
    connection = socket.create_connection(("127.0.0.1", daemon.port), timeout=30)
    connection.sendall(text.encode())
    return connection


def is_closed(connection):
    with connection, contextlib.suppress(ConnectionError):
        return connection.recv(100) == b""
    return True


def metric(daemon, name):
    """One series of /metrics, named with its labels; 0 if those have not appeared."""
    lines = daemon.get("/metrics").expect(200).body.decode().splitlines()
    found = [float(line.split()[-1]) for line in lines if line.startswith(f"cfm_{name} ")]
    assert found or "{" in name, f"there is no cfm_{name}"
    return sum(found)


def problem(reply, status, code=None):
    """The problem document of a reply that must be one."""
    assert reply.expect(status).headers["Content-Type"] == "application/problem+json"
    document = reply.json()
    assert document["status"] == status and document["detail"]
    assert code is None or document["code"] == code, document
    return document
