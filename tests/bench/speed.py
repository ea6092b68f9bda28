"""Whole requests over HTTP, each beside a baseline that is timed in the same run."""
import json
import re
import subprocess
import tempfile

import numpy as np

from measuring import (duration, example, fastest, fresh_daemon, heading, peak_bytes, row,
                       scipy_superlu_seconds, short, sine_transform_seconds)

COLUMNS = "job", "time", "max error", "baseline", "its time", "ratio"
RADIUS = "sqrt((x - 0.02)^2 + (y + 0.01)^2 + z^2)"


def sphere(nodes, **solver):
    """A charged shell."""
    return {"grid": {"min": [-1] * 3, "max": [1] * 3, "shape": [nodes] * 3},
            "exact": f"0.5/{RADIUS}", "boundary": {"dirichlet": f"0.5/{RADIUS}"},
            "interfaces": [{"level_set": f"{RADIUS} - 0.5", "flux_jump": -2,
                            "inside": {"exact": 1}}],
            "solver": solver, "outputs": []}


def axes(nodes):
    return np.meshgrid(*[np.linspace(-1, 1, nodes)] * 3, indexing="ij", sparse=True)


def sampled_sphere(nodes):
    x, y, z = axes(nodes)
    return np.sqrt((x - 0.02)**2 + (y + 0.01)**2 + z**2) - 0.5


def timed(daemon, job, runs=5):
    seconds, result = fastest(lambda: daemon.solve(job), runs)
    return seconds, result["errors"]["linf"]


def compare(name, measured, baseline_name, baseline):
    seconds, error = measured
    row(name, duration(seconds), short(error), baseline_name, duration(baseline),
        f"{seconds / baseline:.2g}")


def against_sine_transform(daemon):
    heading("Beside a Poisson solve with no interface", *COLUMNS)
    jobs = [(f"sphere, {n}³", sphere(n)) for n in (129, 200, 256, 257, 513)]
    jobs += [(f"ring, {n}²", example("ring", n)) for n in (1025, 4097)]
    for name, job in jobs:
        shape = job["grid"]["shape"]
        compare(name, timed(daemon, job, 2 if np.prod(shape) > 1e8 else 5), "sine transform",
                sine_transform_seconds(len(shape), shape[0]))


def against_others(daemon):
    heading("Beside SuperLU, and beside itself", *COLUMNS)
    compare("ring, 129²", timed(daemon, example("ring", 129), 50), "SciPy's SuperLU",
            scipy_superlu_seconds(129))
    firsts = []
    for scale in (1, 1.01, 1.02):  # another spacing needs new factors
        job = example("ring", 257, linear="superlu")
        job["grid"]["max"] = [scale, scale]
        firsts.append(timed(daemon, job, 1))
    compare("`superlu`, 257²", min(firsts), "SciPy's SuperLU", scipy_superlu_seconds(257))
    compare("`superlu` again", timed(daemon, job), "its first run", min(firsts)[0])
    compare("sphere, 257³", timed(daemon, sphere(257)), "129³", timed(daemon, sphere(129))[0])


def sender(daemon, job):
    return lambda: daemon.post("/v1/solve", job).expect(200)


def transfers(daemon):
    heading("Arrays in and out", *COLUMNS)
    job = {**sphere(257), "outputs": ["solution"]}
    job["interfaces"][0]["level_set"] = {"file": "phi"}
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/phi.npy", sampled_sphere(257))
        command = ["curl", "-fsS", "-o", "/dev/null", "-D", "-", "-F", f"phi=@{folder}/phi.npy",
                   "--form-string", f"job={json.dumps(job)}", f"{daemon.url}/v1/solve?format=npy"]
        seconds, headers = fastest(lambda: subprocess.check_output(command, text=True), 9)
    error = float(re.search(r"X-Cfm-Error-Linf: (\S+)", headers)[1])
    compare("257³, `.npy` both ways by curl", (seconds, error), "the formula job",
            timed(daemon, sphere(257))[0])
    text = json.dumps(json_job())
    seconds, reply = fastest(sender(daemon, text.encode()), 3)
    result = reply.json()
    compare("129³, JSON both ways", (seconds, result["errors"]["linf"]), "Python's `json`",
            fastest(lambda: (json.loads(text), json.dumps(result)), 2)[0])


def json_job():
    job = {**sphere(129), "outputs": ["solution"]}
    job["interfaces"][0]["level_set"] = sampled_sphere(129).tolist()
    return job


def memory(_):
    heading("Peak memory of all processes", "job", "peak", "in proportion")
    with fresh_daemon() as daemon:
        peak = peak_bytes(daemon, sender(daemon, sphere(257)))
    row("sphere, 257³", f"{peak / 1e6:.0f} MB", f"{peak / 257**3:.1f} bytes a node")
    text = json.dumps(json_job()).encode()
    with fresh_daemon() as daemon:
        peak = peak_bytes(daemon, sender(daemon, text))
    row("129³, JSON both ways", f"{peak / 1e6:.0f} MB",
        f"{peak / len(text):.1f} times the job's text")
