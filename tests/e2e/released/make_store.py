"""Records what a release stores, for test_released_store.py. Run it once for each release:

    CFM_BUILD=/that/release/build python3 tests/e2e/released/make_store.py

The archive holds a SQLite data folder as a kill left it, a dump of PostgreSQL, and for each the
replies that the release gave. Large arrays are constant, so that it stays small.
"""
import hashlib
import json
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from daemons import Daemon  # noqa: E402
from postgres import Postgres, program  # noqa: E402
from workload import BAD_DATA, freeze_workers, ring, start_job  # noqa: E402

SIDE = 370  # such an array is a file beside SQLite, and two rows in PostgreSQL
SMALL = (ring(17, source={"file": "f"}, outputs=["solution", "gradient", "region"],
              probes=[[0.75, 0], [0, 0]]), {"f": np.zeros((17, 17), np.float32)})
LARGE = ({"grid": {"min": [0, 0], "max": [1, 1], "shape": [SIDE, SIDE]}, "exact": 0,
          "source": {"file": "f"}, "boundary": {"dirichlet": 0}}, {"f": np.zeros((SIDE, SIDE))})


def record_ended(daemon, job, files):
    status = daemon.status(daemon.submit(job, files), wait=60)
    path = f"/v1/jobs/{status['id']}/result"
    fields = status.get("summary", {}).get("outputs", [])
    arrays = [f"{path}?format={kind}&field={name}" for kind in ("npy", "raw") for name in fields]
    return {"status": status, "document": daemon.get(f"{path}?field=none").json(),
            "sha256": {each: hashlib.sha256(daemon.get(each).body).hexdigest() for each in arrays}}


def fill(folder, url):
    daemon = Daemon(folder, "--workers", "1", "--keep", "36500d", env={"CFM_STORE": url}).start()
    ended = [record_ended(daemon, *each) for each in (SMALL, LARGE, (BAD_DATA, None))]
    freeze_workers(daemon)
    live = [start_job(daemon, ring(17)), daemon.submit(*LARGE),
            daemon.post("/v1/jobs", *SMALL, {"Idempotency-Key": "released"}).json()["id"]]
    cancelled = daemon.delete(f"/v1/jobs/{daemon.submit(*SMALL)}").json()
    daemon.kill()
    replies = {"ended": ended, "live": live, "cancelled": cancelled, "keyed_job": SMALL[0]}
    (folder / "replies.json").write_text(json.dumps(replies, indent=1))
    daemon.log_path.unlink()
    return subprocess.check_output([daemon.command[0], "--version"], text=True).split()[1]


def anonymous(entry):
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def main():
    with tempfile.TemporaryDirectory() as scratch, Postgres() as server:
        version = fill(Path(scratch, "sqlite"), "")
        fill(Path(scratch, "postgresql"), server.url)
        dump = subprocess.check_output([program("pg_dump"), "--no-owner", server.url], text=True)
        dump = re.sub(r"(?m)^\\(un)?restrict .*", "", dump)  # which an older psql does not know
        Path(scratch, "postgresql/dump.sql").write_text(dump)
        with tarfile.open(Path(__file__).with_name(f"{version}.tar.xz"), "w:xz") as archive:
            archive.add(scratch, ".", filter=anonymous)


if __name__ == "__main__":
    main()
