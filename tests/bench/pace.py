"""The harder kinds of job, as whole requests, each beside a baseline timed in the same run."""
import numpy as np

from measuring import (duration, example, fastest, fresh_daemon, heading, peak_bytes, row, short,
                       sine_transform_seconds)

R = "hypot(x - 0.026, y + 0.044, z - 0.013)"
CUBE = {"level_set": "max(abs(x - 0.026), abs(y + 0.044), abs(z)) - 0.5", "inside": {"beta": 80}}
PLATES = {"neumann": 0, "x_min": {"dirichlet": 0}, "x_max": {"dirichlet": 1}}


def box(nodes, *interfaces, exact=None, **top):
    return {"grid": {"min": [-1] * 3, "max": [1] * 3, "shape": [nodes] * 3}, "outputs": [],
            "interfaces": list(interfaces), "boundary": {"dirichlet": exact or "x"},
            **({"exact": exact} if exact else {}), **top}


def screened(nodes):
    """A charged cavity in salt."""
    cavity = {"level_set": f"{R} - 0.5", "flux_jump": -320,
              "inside": {"beta": 2, "reaction": 0, "exact": 1}}
    return box(nodes, cavity, exact=f"0.5*exp(1 - 2*{R})/{R}", beta=80, reaction=320)


def graded(nodes):
    """u is exp(z) outside and x inside, which need no source."""
    ball = {"level_set": f"{R} - 0.5", "jump": "exp(z) - x", "flux_jump": "nz - (4 + y^2)*nx",
            "inside": {"beta": "4 + y^2", "exact": "x"}}
    return box(nodes, ball, exact="exp(z)", beta="exp(-z)")


def kinds(daemon):
    heading("Kinds of problem, at 129³", "job", "order", "time", "max error", "ratio")
    jobs = {"sphere at 80:1": example("dielectric-sphere", 129),
            "two spheres with sources": example("touching-spheres", 129),
            "an electrode": box(129, {"level_set": f"{R} - 0.5", "dirichlet": 1}, exact=f"0.5/{R}"),
            "a screened sphere": screened(129), "varying β": graded(129),
            "a dielectric cube": box(129, CUBE)}
    for name, job in jobs.items():
        seconds, result = fastest(lambda: daemon.solve(job), 4)
        error = result["errors"].get("linf")
        row(name, result["solver"]["order"], duration(seconds), short(error) if error else "",
            f"{seconds / sine_transform_seconds(3, 129):.2g}")


def electrodes(daemon):
    heading("The capacitance of 8 electrodes, at 97³", "one solve", "with the matrix", "ratio")
    centres = np.indices((2, 2, 2)).reshape(3, -1).T * 0.9 - 0.45
    job = box(97, *({"level_set": {"spheres": [[*at, 0.3]]}, "dirichlet": at[0]} for at in centres),
              boundary={"dirichlet": 0})
    one, matrix = (fastest(lambda: daemon.solve({**job, **more}), 3)[0]
                   for more in ({}, {"report": {"capacitance": True}}))
    row(duration(one), duration(matrix), f"{matrix / one:.2g}")


def many_bodies(_):
    heading("Many bodies, and corners", "job", "time", "iterations", "peak memory", "bytes a node")
    centres = (np.indices((8, 8, 8)).reshape(3, -1).T + 0.51) / 4 - 1
    union = ",".join(f"hypot(x-({a:.4f}),y-({b:.4f}),z-({c:.4f}))" for a, b, c in centres)
    bubbles = {"level_set": f"min({union}) - 0.075", "inside": {"beta": 1000}}
    for name, job in (("512 bubbles at 1000:1, 129³", box(129, bubbles, boundary=PLATES)),
                      ("a dielectric cube, 161³", box(161, CUBE, boundary=PLATES))):
        with fresh_daemon() as daemon:
            peak = peak_bytes(daemon, lambda: daemon.solve(job))
            seconds, result = fastest(lambda: daemon.solve(job), 2)
        row(name, duration(seconds), result["solver"]["iterations"], f"{peak / 1e6:.0f} MB",
            f"{peak / np.prod(job['grid']['shape']):.0f}")


def many_charges(daemon):
    heading("Charges in a dielectric sphere, at 97³", "charges", "time")
    for count in (1, 1000, 10000, 100000):
        rows = np.random.default_rng(1).uniform(-0.2, 0.2, (count, 4))
        job = box(97, {"level_set": f"{R} - 0.5", "inside": {"beta": 2}}, beta=80,
                  charges={"file": "charges.npy"})
        row(f"{count:,}", duration(fastest(lambda: daemon.solve(job, {"charges.npy": rows}), 2)[0]))
