"""Under a limit on the address space the programs solve or refuse, and never hang."""
import json
import subprocess

import pytest

from daemons import BUILD
from workload import QUICK, problem, solved_bytes

pytestmark = pytest.mark.unsanitized("ASan maps terabytes")


@pytest.mark.parametrize("limit", ["--as", "--data"])
def test_the_command_solves_or_says_what_to_raise(limit):
    def run(mebibytes):
        command = ["prlimit", f"{limit}={mebibytes << 20}", BUILD / "cfm", "solve", "-"]
        return subprocess.run(command, input=json.dumps(QUICK), env={"OPENBLAS_NUM_THREADS": "8"},
                              capture_output=True, text=True, timeout=60)
    runs = [run(mebibytes) for mebibytes in range(100, 400, 20)]
    assert "raise ulimit" in runs[0].stderr and runs[-1].returncode == 0
    assert all(each.returncode in (0, 1, 3) for each in runs)


def test_the_daemon_takes_the_limit_for_its_memory(start_daemon, daemon):
    limited = start_daemon("--workers", "1", launcher=["prlimit", f"--as={800 << 20}"])
    assert limited.events("listening")[0]["max_memory"] == 600 << 20
    assert solved_bytes(limited, QUICK) == solved_bytes(daemon, QUICK)
    huge = {**QUICK, "grid": {**QUICK["grid"], "shape": [20000, 20000]}}
    problem(limited.post("/v1/solve", huge), 422, "too_large")
