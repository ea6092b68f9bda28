"""Solving with no server: a private cfmd that lives as long as its client."""
from __future__ import annotations

import contextlib
import json
import os
import secrets
import select
import shutil
import subprocess
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._client import Client
from ._errors import Error

YEAR = 365 * 86400
# The limits that protect a server from strangers do not bind a user's own.
SETTINGS = {"max_time": YEAR, "keep": YEAR, "max_body": 1e15, "max_disk": 1e15, "max_nodes": 1e15,
            "max_probes": 1e9, "max_json_values": 1e9, "max_json_text": 1e15, "max_items": 1e9,
            "drain": 0}
START_POLL_SECONDS = 0.002
RETRY_SECONDS = 5.0  # enough for a full queue; a daemon that has died will not be back

# Stops the daemon and removes its folder once a line comes or the input ends, which it also does
# when Python is killed. Only the daemon holds the output open, so that ends when the daemon does.
KEEPER = """
folder=$1
shift
"$@" 2>>"$folder/log" &
exec >&-
read -r line
kill $!
wait $!
rm -rf "$folder"
"""


def local(program: str | os.PathLike[str] | None = None, **settings: object) -> Client:
    """A client with a solver of its own on this machine. Keep it for many solves.

    It ends with `close`, with a `with` block, or with the process. `program` is the cfmd to run.
    `settings` are cfmd's flags, as in `threads=2, max_memory="4G"`.
    """
    return _LocalClient(_find(program), {**SETTINGS, **settings})


class _LocalClient(Client):
    def __init__(self, program: str, settings: Mapping[str, object]) -> None:
        folder = Path(tempfile.mkdtemp(prefix="cfm-"))
        (folder / "log").touch()
        token = secrets.token_hex(16)  # other users of the machine can reach the port
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        environment = {name: value for name, value in os.environ.items()
                       if not name.startswith("CFM_")}
        keeper = subprocess.Popen(
            ["/bin/sh", "-c", KEEPER, "cfm-local", folder, program, "--quiet", "--port=0",
             f"--data-dir={folder}", *flags],
            env={**environment, "CFM_TOKEN": token}, bufsize=0, stdin=subprocess.PIPE,
            stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            start_new_session=True)  # Ctrl+C cancels one solve, and spares the daemon
        try:
            super().__init__(_await_url(keeper, folder / "log"), token=token,
                             retry_seconds=RETRY_SECONDS)
        except BaseException:
            _stop(keeper, os.getpid())
            raise
        self._transport.if_refused = "this solver has ended: call cfm.local() again"
        # Jobs share the transport, so they keep the daemon alive too.
        self._stop = weakref.finalize(self._transport, _stop, keeper, os.getpid())

    def close(self) -> None:
        super().close()
        self._transport.retry_seconds = 0
        self._stop()

    def _patience(self, job: Mapping[str, Any]) -> float:
        return YEAR

    def __repr__(self) -> str:
        return "cfm.local()"


def _find(program: str | os.PathLike[str] | None) -> str:
    """The one that is named, the one built in this checkout, or the one on the PATH."""
    named = program or os.environ.get("CFMD")
    built = Path(__file__).resolve().parent / "../../../build/cfmd"
    found = shutil.which(named) if named else shutil.which(built) or shutil.which("cfmd")
    if not found:
        raise Error(f"cannot find {named or 'cfmd'}: install it (make install), or give its path "
                    "to cfm.local or in CFMD")
    return os.fspath(found)


def _await_url(keeper: subprocess.Popen[bytes], log: Path) -> str:
    assert keeper.stdout
    output = select.poll()
    output.register(keeper.stdout, select.POLLIN)
    while not output.poll(1000 * START_POLL_SECONDS):
        for line in log.read_text().split("\n")[:-1]:
            if '"event":"listening"' in line:
                return str(json.loads(line)["url"])
    raise Error(f"cfmd did not start: {log.read_text().strip()}")


def _stop(keeper: subprocess.Popen[bytes], owner: int) -> None:
    """The child of a fork leaves its parent's daemon alone."""
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            keeper.communicate(b"\n")
