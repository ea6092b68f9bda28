"""What each release stored opens whole. released/make_store.py made the archives."""
import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from daemons import ROOT, Daemon
from postgres import program
from workload import QUICK, result_bytes, solved_bytes

sys.path.insert(0, str(ROOT / "client/python"))
import cfm  # noqa: E402

pytestmark = [pytest.mark.xdist_group("postgres"),
              pytest.mark.filterwarnings("ignore::cfm.SolverWarning")]

ARCHIVES = sorted(Path(__file__).parent.glob("released/*.tar.xz"))


@pytest.fixture(params=["sqlite", "postgresql"])
def restored(request, archive, tmp_path):
    """(a daemon on the release's store, the replies that the release gave)."""
    subprocess.run(["tar", "--extract", "--file", archive], cwd=tmp_path, check=True)
    folder, url = tmp_path / request.param, ""
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres").new_database()
        subprocess.run([program("psql"), "-Xq", "-v", "ON_ERROR_STOP=1", "-f", folder / "dump.sql",
                        url], check=True, stdout=subprocess.DEVNULL)
    daemon = Daemon(folder, "--workers", "1", env={"CFM_STORE": url}).start()
    yield daemon, json.loads((folder / "replies.json").read_text())
    daemon.stop()
    daemon.assert_no_sanitizer_report()


def assert_unchanged(daemon, ended):
    job_id = ended["status"]["id"]
    assert daemon.status(job_id) == ended["status"]
    assert daemon.get(f"/v1/jobs/{job_id}/result?field=none").json() == ended["document"]
    for path, digest in ended["sha256"].items():
        assert hashlib.sha256(daemon.get(path).expect(200).body).hexdigest() == digest


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_every_job_is_there_and_the_waiting_ones_run(restored):
    daemon, then = restored
    assert [each["status"]["status"] for each in then["ended"]] == ["succeeded"] * 2 + ["failed"]
    for ended in then["ended"]:
        assert_unchanged(daemon, ended)
    assert daemon.status(then["cancelled"]["id"]) == then["cancelled"]
    for job_id in then["live"]:
        assert daemon.status(job_id, wait=60)["summary"]["errors"]["linf"] < 1e-2
    retry = daemon.post("/v1/jobs", then["keyed_job"], {"f": np.zeros((17, 17), np.float32)},
                        {"Idempotency-Key": "released"})
    assert retry.expect(202).json()["id"] == then["live"][-1]
    assert len(daemon.get("/v1/jobs").json()["jobs"]) == 7

    first = then["ended"][0]
    result = cfm.Client(daemon.url, token="").job(first["status"]["id"]).result()
    assert result.summary["probes"] == first["document"]["probes"] and len(result.probes) == 2
    assert result.gradient.shape == (17, 17, 2)

    fresh = daemon.submit(QUICK)
    daemon.stop()
    daemon.start()
    assert_unchanged(daemon, first)
    assert result_bytes(daemon, fresh) == solved_bytes(daemon, QUICK)


def test_there_is_a_release():
    assert ARCHIVES
