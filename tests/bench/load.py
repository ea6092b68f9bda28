"""Many clients and small jobs against real daemons: rate, latency, memory and bytes a second."""
import argparse
import contextlib
import json
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
from daemons import Daemon, request_body  # noqa: E402
from latency import report_latencies  # noqa: E402
from postgres import Postgres  # noqa: E402
from workload import ring, solved_bytes  # noqa: E402

JOB = ring(33)
BODY = request_body(JOB)[0]
MIB = 1 << 20
MAX_GROWTH = 8 * MIB  # from half way to the end: SQLite's page cache and malloc's slack
LARGE_NODES = 2049


def call(connection, method, path, body=None):
    connection.request(method, path, body)
    reply = connection.getresponse()
    data = reply.read()
    assert reply.status < 300, f"HTTP {reply.status}: {data[:300]!r}"
    return data


def solve(connection):
    return call(connection, "POST", "/v1/solve?format=npy", BODY)


def submit_and_fetch(connection):
    job_id = json.loads(call(connection, "POST", "/v1/jobs", BODY))["id"]
    return call(connection, "GET", f"/v1/jobs/{job_id}/result?format=npy&wait=300")


def resident_bytes(daemons):
    processes = [psutil.Process(daemon.process.pid) for daemon in daemons]
    return sum(each.memory_info().rss for top in processes for each in [top, *top.children()])


def run_clients(daemons, action, clients, jobs):
    """The latency of each job, all of whose results are checked, and the seconds for all."""
    expected = solved_bytes(daemons[0], JOB)

    def client(number):
        latencies = []
        with contextlib.closing(daemons[number % len(daemons)].connect()) as connection:
            for _ in range(number, jobs, clients):
                start = time.perf_counter()
                assert action(connection) == expected, "a result differs"
                latencies.append(time.perf_counter() - start)
        return latencies
    start = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        latencies = [each for some in pool.map(client, range(clients)) for each in some]
    return latencies, time.perf_counter() - start


def report_load(title, daemons, action, clients, jobs):
    latencies, seconds, memory = [], 0, []
    for count in (jobs // 2, jobs - jobs // 2):
        more, elapsed = run_clients(daemons, action, clients, count)
        latencies, seconds = latencies + more, seconds + elapsed
        memory.append(resident_bytes(daemons))
    assert len(latencies) == jobs
    percentiles = " | ".join(f"{1000 * p:.3g}" for p in np.percentile(latencies, [50, 95, 99]))
    print(f"| {title} | {clients} | {jobs / seconds:.0f} | {percentiles} "
          f"| {memory[0] / MIB:.0f} | {memory[1] / MIB:.0f} |", flush=True)
    assert memory[1] - memory[0] < MAX_GROWTH * len(daemons), "memory grew"


def byte_rates(title, daemon):
    """From a large request's first byte to its 202, and the same for fetching its result."""
    source = np.random.default_rng(0).random((LARGE_NODES, LARGE_NODES))
    body, content_type = request_body(ring(LARGE_NODES, source={"file": "f"}), {"f": source})
    storing, fetching = [], []
    for _ in range(3):
        start = time.perf_counter()
        reply = daemon.request("POST", "/v1/jobs", body, {"Content-Type": content_type})
        storing.append(time.perf_counter() - start)
        job_id = reply.expect(202).json()["id"]
        assert daemon.status(job_id, wait=300)["status"] == "succeeded"
        start = time.perf_counter()
        daemon.get(f"/v1/jobs/{job_id}/result?format=raw").expect(200)
        fetching.append(time.perf_counter() - start)
    size = source.nbytes / MIB
    return f"| {title} | {size / np.median(storing):.0f} | {size / np.median(fetching):.0f} |"


@contextlib.contextmanager
def running(count, *flags, url=""):
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        daemons = [Daemon(f"{folder}/{k}", *flags, env={"CFM_STORE": url}) for k in range(count)]
        for daemon in daemons:
            cleanup.callback(daemon.start().stop)
        yield daemons


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=64)
    parser.add_argument("--jobs", type=int, default=10000)
    given = parser.parse_args()
    print("| route | clients | jobs/s | p50 ms | p95 ms | p99 ms | MiB half way | MiB at the end |")
    print("| --- " * 8 + "|")
    with running(1) as alone:
        report_load("`/v1/solve`", alone, solve, 1, given.jobs // 10)
        report_load("`/v1/solve`", alone, solve, given.clients, given.jobs)
        report_load("`/v1/jobs`, SQLite", alone, submit_and_fetch, given.clients, given.jobs)
        rates = [byte_rates("SQLite", alone[0])]
    with Postgres(fsync=True) as database, running(3, url=database.new_store()) as cluster:
        report_load("`/v1/jobs`, PostgreSQL, 3 daemons", cluster, submit_and_fetch, given.clients,
                    given.jobs)
        rates.append(byte_rates("PostgreSQL", cluster[0]))
    print("\n| store | MiB/s in | MiB/s out |\n| --- | --- | --- |", *rates, sep="\n")
    report_latencies()


if __name__ == "__main__":
    main()
