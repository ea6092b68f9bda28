"""Porous images: beside SciPy, at full size, and beside hypre.

CFM_IMAGE_SIZE replaces the 500 voxels along each side of the large one."""
import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import scipy.sparse as sparse
import scipy.sparse.linalg

from measuring import CORES, duration, fastest, heading, row, short
from daemons import BUILD
from images import labelled, mpi_command, plate_system, porous, save

ALONG_X = {"report": {"conductivity": ["x"]}, "outputs": []}


def scipy_conductivity(labels):
    """Finite volumes on the voxels that conduct, by diagonally preconditioned CG."""
    matrix, low, high = plate_system(labels.astype(float), 0)
    matrix = (matrix + sparse.diags(low + high)).tocsr()
    live = matrix.diagonal() > 0
    matrix = matrix[live][:, live]
    u, _ = scipy.sparse.linalg.cg(matrix, high[live], None, 1e-8, 10**5,
                                  sparse.diags(1 / matrix.diagonal()), atol=0)
    return low[live] @ u * len(labels) ** 2 / labels.size


def conductivity(result):
    return result["conductivity"]["tensor"][0][0]


def against_scipy(daemon):
    heading("Porous voxels, 100³ with 35% conducting", "cfm", "steps", "SciPy's CG", "ratio",
            "difference")
    labels = porous((100,) * 3, 0.35)
    job, files = labelled(labels, [0, 1], **ALONG_X)
    seconds, result = fastest(lambda: daemon.post("/v1/solve", job, files).expect(200).json(), 3)
    baseline, exact = fastest(lambda: scipy_conductivity(labels), 1)
    row(duration(seconds), result["solver"]["iterations"], duration(baseline),
        f"{seconds / baseline:.2g}", short(abs(conductivity(result) / exact - 1)))


def solve_file(folder):
    """(seconds, result, peak bytes) of cfm solve. GNU time starts it, since a child of this
    process would count the memory that it inherits."""
    start = time.perf_counter()
    done = subprocess.run(["time", "--format=%M", BUILD / "cfm", "solve", "job.json", "--json"],
                          cwd=folder, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, json.loads(done.stdout), 1024 * int(done.stderr.split()[-1])


def large_image(_):
    side = int(os.environ.get("CFM_IMAGE_SIZE", 500))
    heading(f"{side}³ voxels with 30% conducting, along one axis", "noise smoothed over", "time",
            "steps", "bytes a voxel", "conductivity")
    for grain in (4, 2):
        with tempfile.TemporaryDirectory() as folder:
            save(Path(folder), *labelled(porous((side,) * 3, 0.3, grain=grain), [0, 1], **ALONG_X))
            seconds, result, peak = solve_file(folder)
        row(f"{grain} voxels", duration(seconds), result["solver"]["iterations"],
            f"{peak / side**3:.0f}", f"{conductivity(result):.5f}")


def against_hypre(_):
    """Needs make mpi. Times are those of the solve, without starting or reading."""
    heading("cfm beside cfm-mpi, on 200³ voxels with 30% conducting", "program", "time", "steps",
            "MB on a rank", "bytes a voxel", "cfm's time over it", "difference")
    labels = porous((200,) * 3, 0.3, grain=2)
    with tempfile.TemporaryDirectory() as folder:
        save(Path(folder), *labelled(labels, [0, 1], **ALONG_X))
        _, own, peak = solve_file(folder)
        seconds = own["timings"]["total"]
        row(f"cfm, {CORES} threads", duration(seconds), own["solver"]["iterations"],
            f"{peak / 1e6:.0f}", f"{peak / labels.size:.0f}", "", "")
        for ranks in sorted({1, 2, 4, CORES}):
            done = subprocess.run([*mpi_command(ranks), "job.json", "--json"], cwd=folder,
                                  capture_output=True, text=True, check=True)
            result = json.loads(done.stdout)
            most, in_all = map(int, re.findall(r"(\d+) MB", done.stderr))
            row(f"cfm-mpi -n {ranks}", duration(result["timings"]["total"]),
                result["solver"]["iterations"], most, f"{in_all * 1e6 / labels.size:.0f}",
                f"{seconds / result['timings']['total']:.2f}" if ranks == CORES else "",
                short(abs(conductivity(result) / conductivity(own) - 1)))
