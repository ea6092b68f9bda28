"""What a small job costs beyond its solve, from Python and from the command."""
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path[:0] = [str(Path(__file__).resolve().parents[2] / folder)
                for folder in ("tests/e2e", "client/python")]
import cfm  # noqa: E402
from daemons import BUILD, Daemon  # noqa: E402
from workload import ring  # noqa: E402

STEP_NODES, PROBES = 128, 1_000_000


def report(name, solve, runs):
    """`solve` returns the seconds that the solver itself took."""
    whole, inner = [], []
    for _ in range(runs):
        start = time.perf_counter()
        inner.append(solve())
        whole.append(time.perf_counter() - start)
    cells = [f"{1000 * statistics.median(seconds):,.1f}" for seconds in (whole, inner)]
    print("|", " | ".join([name, *cells]), "|", flush=True)


def step(client, **more):
    """A job as a time loop sends it: the level set goes up, and the solution comes down."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, STEP_NODES)] * 2, indexing="ij")
    job = {"grid": {"min": [-1, -1], "max": [1, 1], "shape": x.shape}, "boundary": {"dirichlet": 0},
           "interfaces": [{"level_set": np.hypot(x, y) - 0.5, "flux_jump": 2}], **more}
    return lambda: client.solve(job).timings["total"]


def run_command():
    printed = subprocess.check_output([BUILD / "cfm", "solve", "-", "--local", "--json"],
                                      input=json.dumps(ring(33)).encode())
    return json.loads(printed)["timings"]["total"]


def report_latencies():
    print("\n| call | median ms | of which solving |\n| --- | --- | --- |")
    with cfm.local(BUILD / "cfmd") as solver:
        report(f"a {STEP_NODES}² step with `cfm.local()`", step(solver), 500)
        points = np.random.default_rng(1).uniform(-1, 1, (PROBES, 2))
        report(f"the same with {PROBES:,} probes", step(solver, probes=points), 3)
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(folder).start()
        try:
            report("the step on a daemon", step(cfm.Client(daemon.url, token="")), 500)
        finally:
            daemon.stop()
    report("`cfm solve` of 33² nodes", run_command, 50)


if __name__ == "__main__":
    report_latencies()
