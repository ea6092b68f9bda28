"""A small job that no symmetry flatters, and the command that solves it."""
import contextlib
import json
import subprocess

import numpy as np

from daemons import BUILD, SANITIZER_REPORT, clean_environment

FLAT = {"min": [-1, -0.9], "max": [1.2, 0.9], "shape": [45, 33]}
SOLID = {"min": [-1, -0.9, -0.8], "max": [1.2, 0.9, 1], "shape": [15, 13, 11]}
CENTRE = (0.21, -0.13, 0.07)
PHI_FILE = {"file": "phi.npy"}
ALL_OUTPUTS = ["solution", "gradient", "region"]


def coordinates(grid):
    return np.meshgrid(*map(np.linspace, grid["min"], grid["max"], grid["shape"]), indexing="ij")


def distance(grid):
    """To a circle or a sphere."""
    return np.sqrt(sum((axis - at) ** 2 for axis, at in zip(coordinates(grid), CENTRE))) - 0.5


def ball_job(level_set=None, grid=FLAT, interface=(), **top):
    squares = [f"({name} - {at})^2" for name, at, _ in zip("xyz", CENTRE, grid["shape"])]
    level_set = f"sqrt({' + '.join(squares)}) - 0.5" if level_set is None else level_set
    return {"grid": grid, "boundary": {"dirichlet": "x + 2*y"},
            "interfaces": [{"level_set": level_set, "jump": 1, "flux_jump": 2, **dict(interface)}],
            **top}


class Command:
    """Runs cfm in a folder."""

    def __init__(self, folder):
        self.folder = folder

    def save(self, job, name="job.json"):
        (self.folder / name).write_text(json.dumps(job))
        return name

    @contextlib.contextmanager
    def start(self, *words, env=(), **streams):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with subprocess.Popen([BUILD / "cfm", *map(str, words)], cwd=self.folder,
                              env={**clean_environment(), **dict(env)},
                              **{**pipes, **streams}) as process:
            try:
                yield process
            finally:
                process.kill()

    def run(self, *words, code=0, stdin=None, env=()):
        """(stdout as bytes, stderr as text) of a run that must exit with `code`."""
        with self.start(*words, env=env) as process:
            output, messages = process.communicate(stdin, timeout=300)
        assert process.returncode == code, messages.decode()
        assert not SANITIZER_REPORT.search(messages.decode()), messages.decode()
        return output, messages.decode()

    def text(self, *words, **options):
        return self.run(*words, **options)[0].decode()

    def json(self, *words, **options):
        return json.loads(self.text(*words, "--json", **options))

    def refusal(self, code, *words, **options):
        return self.run(*words, code=code, **options)[1]
