"""Runs a real cfmd on a free loopback port, and talks HTTP to it."""
import http.client
import io
import json
import os
import re
import signal
import subprocess
import time
import uuid
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("CFM_BUILD", "build")
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")


def wait_until(condition, seconds=30):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.01)
    return value


def clean_environment():
    return {name: value for name, value in os.environ.items() if not name.startswith("CFM_")}


def npy_bytes(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def request_body(job, files=None):
    """(bytes, content type) of a job, given as a dict or bytes, with its arrays or bytes."""
    text = job if isinstance(job, bytes) else json.dumps(job).encode()
    if not files:
        return text, "application/json"
    boundary = uuid.uuid4().hex
    pieces = []
    for name, part in [("job", text), *files.items()]:
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"\r\n\r\n'
        pieces += [head.encode(), part if isinstance(part, bytes) else npy_bytes(part), b"\r\n"]
    pieces.append(f"--{boundary}--\r\n".encode())
    return b"".join(pieces), f"multipart/form-data; boundary={boundary}"


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)

    def array(self):
        return np.load(io.BytesIO(self.body))

    def expect(self, status):
        assert self.status == status, f"HTTP {self.status}, not {status}: {self.body[:600]!r}"
        return self


class Daemon:
    """One cfmd, which keeps its data and its log in `folder` across restarts."""

    def __init__(self, folder, *flags, env=None, launcher=()):
        self.data = Path(folder) / "data"
        self.log_path = Path(folder) / "cfmd.log"
        self.command = [*launcher, BUILD / "cfmd", "--port", "0", "--data-dir", self.data, *flags]
        self.env = {**clean_environment(), **(env or {})}
        self.token = self.env.get("CFM_TOKEN")
        self.tls = None  # an ssl.SSLContext makes requests use HTTPS
        self.process = None
        self.port = None
        self._checked = 0
        Path(folder).mkdir(parents=True, exist_ok=True)
        self.log_path.touch()

    @property
    def url(self):
        return f"{'https' if self.tls else 'http'}://127.0.0.1:{self.port}"

    def start(self):
        earlier = len(self.events("listening"))
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen([str(word) for word in self.command], env=self.env,
                                            stdout=log, stderr=log, start_new_session=True)
        wait_until(lambda: self.process.poll() is not None or self.events("listening")[earlier:])
        assert self.process.poll() is None, f"cfmd did not start:\n{self.log()}"
        self.port = self.events("listening")[-1]["port"]
        return self

    def stop(self):
        """Asks for a clean exit without waiting for jobs, which is when leaks are reported."""
        if self.process.poll() is not None:
            return
        self.process.send_signal(signal.SIGTERM)
        self.process.send_signal(signal.SIGINT)
        try:
            assert self.process.wait(30) == 0, f"cfmd did not exit cleanly:\n{self.log()[-4000:]}"
        finally:
            self.kill()

    def kill(self):
        """kill -9 of the daemon and its workers."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def log(self):
        return self.log_path.read_text(errors="replace")

    def events(self, name):
        """The log's entries of one kind."""
        lines = self.log().split("\n")[:-1]
        return [json.loads(line) for line in lines if f'"event":"{name}"' in line]

    def assert_no_sanitizer_report(self):
        """Looks at what the daemon and its workers have printed since the last call."""
        with self.log_path.open("rb") as log:
            log.seek(self._checked)
            text = log.read().decode(errors="replace")
            self._checked = log.tell()
        found = SANITIZER_REPORT.search(text)
        assert not found, text[max(0, found.start() - 200):][:8000]

    def connect(self):
        if self.tls:
            return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=300,
                                               context=self.tls)
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)

    def request(self, method, path, body=None, headers=None):
        """Sends the daemon's token, if it has one. A header given as None is left out."""
        sent = {"Authorization": self.token and f"Bearer {self.token}", **(headers or {})}
        connection = self.connect()
        try:
            connection.request(method, path, body, {k: v for k, v in sent.items() if v is not None})
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read())
        finally:
            connection.close()

    def get(self, path, headers=None):
        return self.request("GET", path, headers=headers)

    def delete(self, path):
        return self.request("DELETE", path)

    def post(self, path, job, files=None, headers=None):
        body, content_type = request_body(job, files)
        return self.request("POST", path, body, {"Content-Type": content_type, **(headers or {})})

    def solve(self, job, files=None):
        """The JSON result of a job that must succeed."""
        return self.post("/v1/solve", job, files).expect(200).json()

    def field(self, job, files=None, name="solution"):
        """One field of a job that must succeed, as an array."""
        return self.post(f"/v1/solve?format=npy&field={name}", job, files).expect(200).array()

    def submit(self, job, files=None):
        """The id of a job that must be accepted."""
        return self.post("/v1/jobs", job, files).expect(202).json()["id"]

    def status(self, job_id, wait=0):
        return self.get(f"/v1/jobs/{job_id}?wait={wait}").expect(200).json()
