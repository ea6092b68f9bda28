"""Runs a real PostgreSQL on a free loopback port, with its data in a temporary folder."""
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from daemons import wait_until


def program(name):
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    assert installed, "PostgreSQL is not installed"
    return installed[-1]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Postgres:
    def __init__(self, fsync=False, primary=None):
        """Without fsync it still outlives a crash of its own, which is all that tests do to it."""
        self.fsync = fsync
        self.user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        self.folder = Path(tempfile.mkdtemp(prefix="cfm-postgres-"))
        self.primary = primary
        self.password = primary.password if primary else secrets.token_hex(12)
        self.port = free_port()
        self.process = None

    def __enter__(self):
        (self.folder / "password").write_text(self.password)
        if self.user:
            shutil.chown(self.folder, self.user)
            shutil.chown(self.folder / "password", self.user)
        if self.primary:
            command = [program("pg_basebackup"), f"--dbname={self.primary.url}",
                       "--write-recovery-conf", "--checkpoint=fast"]
        else:
            command = [program("initdb"), "--username=cfm", "--pwfile=password", "--no-locale",
                       "--auth=scram-sha-256", "--encoding=UTF8"]
        subprocess.run([*command, "--pgdata=data", "--no-sync"], cwd=self.folder, user=self.user,
                       check=True, stdout=subprocess.DEVNULL)
        self.start()
        return self

    def standby(self):
        """A server that follows this one, to enter with `with`."""
        return Postgres(primary=self)

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(self.port),
                 "-k", "", "-c", f"fsync={self.fsync}"],
                cwd=self.folder, user=self.user, stdout=log, stderr=log)
        wait_until(lambda: self.process.poll() is not None or self.psql("SELECT 1").returncode == 0)
        assert self.process.poll() is None, (self.folder / "log").read_text()

    def crash(self):
        """Ends it without a checkpoint, so that the next start is a recovery."""
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    @property
    def url(self):
        return f"postgresql://cfm:{self.password}@127.0.0.1:{self.port}/postgres"

    def psql(self, statement, url=None):
        return subprocess.run([program("psql"), "-XAtc", statement, url or self.url],
                              capture_output=True, text=True)

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{secrets.token_hex(4)}"
        self.psql(f"CREATE DATABASE {name}").check_returncode()
        return self.url.removesuffix("postgres") + name

    def new_store(self):
        """The URL of an empty schema."""
        name = f"test_{secrets.token_hex(4)}"
        self.psql(f"CREATE SCHEMA {name}").check_returncode()
        return f"{self.url}?options=-csearch_path%3D{name}"
