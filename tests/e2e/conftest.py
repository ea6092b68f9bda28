"""Shared fixtures. A sanitizer's report from a daemon, or from its workers, fails the test."""
import contextlib
import os
import subprocess

import pytest

pytest.register_assert_rewrite("daemons", "jobs", "workload")
from daemons import Daemon  # noqa: E402
from jobs import Command  # noqa: E402
from postgres import Postgres  # noqa: E402


def pytest_runtest_setup(item):
    for mark in item.iter_markers("unsanitized"):
        if "CFM_SANITIZED" in os.environ:
            pytest.skip(*mark.args)


@pytest.fixture(scope="session")
def session_daemon(tmp_path_factory):
    shared = Daemon(tmp_path_factory.mktemp("cfmd")).start()
    yield shared
    try:
        shared.stop()
    finally:
        shared.assert_no_sanitizer_report()


@pytest.fixture
def daemon(session_daemon):
    """A daemon with default flags, shared by the whole run."""
    if session_daemon.process.poll() is not None:
        session_daemon.start()
    yield session_daemon
    session_daemon.assert_no_sanitizer_report()
    assert session_daemon.process.poll() is None, session_daemon.log()[-4000:]


@pytest.fixture
def start_daemon(tmp_path_factory):
    """start_daemon(*flags, env={...}) starts a daemon that is this test's alone."""
    with contextlib.ExitStack() as cleanup:
        def start(*flags, **options):
            own = Daemon(tmp_path_factory.mktemp("cfmd"), *flags, **options)
            cleanup.callback(own.assert_no_sanitizer_report)
            cleanup.callback(own.start().stop)
            return own
        yield start


@pytest.fixture
def key_pair(tmp_path):
    """The paths of a self-signed certificate for 127.0.0.1, and of its key."""
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-subj", "/CN=test", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate],
                   check=True, capture_output=True)
    return certificate, key


@pytest.fixture
def cfm(tmp_path):
    """The command, in a folder of its own."""
    return Command(tmp_path)


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server
