"""Timing, memory, the baselines and the tables that the benchmarks share."""
import contextlib
import json
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import scipy.fft
import scipy.sparse as sparse
import scipy.sparse.linalg

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
from daemons import ROOT, Daemon, wait_until  # noqa: E402

CORES = len(os.sched_getaffinity(0))


@contextlib.contextmanager
def fresh_daemon():
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(folder).start()
        try:
            yield daemon
        finally:
            daemon.stop()


def example(name, nodes, **solver):
    job = json.loads((ROOT / f"api/examples/{name}.json").read_text())
    job["grid"]["shape"] = [nodes] * len(job["grid"]["shape"])
    return {**job, "solver": solver, "outputs": []}


def fastest(action, runs=5):
    """(seconds, value) of the quickest run."""
    outcomes = []
    for _ in range(runs):
        start = time.perf_counter()
        value = action()
        outcomes.append((time.perf_counter() - start, value))
    return min(outcomes, key=lambda outcome: outcome[0])


def peak_bytes(daemon, action):
    """The most that the daemon and its workers hold at once, sampled every two milliseconds."""
    peak, processes = 0, [psutil.Process(daemon.process.pid), *wait_until(daemon.workers)]
    with ThreadPoolExecutor(1) as pool:
        acting = pool.submit(action)
        while not acting.done():
            peak = max(peak, sum(process.memory_info().rss for process in processes))
            time.sleep(0.002)
    acting.result()
    return peak


def sine_transform_seconds(dim, nodes):
    """A Poisson solve with no interface: two transforms and a division, on every core."""
    source = np.random.default_rng(1).normal(size=(nodes - 2,) * dim)
    symbol = np.full(source.shape, 2.0)

    def solve():
        modes = scipy.fft.dstn(source, type=1, workers=CORES)
        modes /= symbol
        scipy.fft.idstn(modes, type=1, workers=CORES, overwrite_x=True)
    return fastest(solve, 3)[0]


def scipy_superlu_seconds(nodes):
    """Factoring and solving the bare nine-point matrix, with the best ordering SciPy has."""
    second = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(nodes - 2,) * 2)
    matrix = (sparse.kronsum(second, second) - sparse.kron(second, second) / 6).tocsc()

    def solve():
        factors = scipy.sparse.linalg.splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0,
                                           options={"SymmetricMode": True})
        factors.solve(np.ones(matrix.shape[0]))
    return fastest(solve, 3)[0]


def heading(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def short(number):
    """3.1e-8"""
    mantissa, exponent = f"{number:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"
