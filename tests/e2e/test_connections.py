"""Connections that are idle, busy, slow or kept, and bodies that come compressed."""
import contextlib
import gzip
import http.client
import json
import select
import ssl
import zlib

import numpy as np
import psutil
import pytest

from daemons import Reply, request_body, wait_until
from workload import QUICK, is_closed, problem, raw_connection, result_bytes, ring, solved_bytes

HEALTH = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
SPARE = 16  # connections beyond the limit


def read_reply(connection):
    reply = http.client.HTTPResponse(connection)
    reply.begin()
    return Reply(reply.status, reply.headers, reply.read())


def test_idle_connections_are_closed(start_daemon):
    daemon = start_daemon("--idle-timeout", "1")
    held = [raw_connection(daemon, HEALTH[:length]) for length in (0, 10, -2)]
    assert all(is_closed(connection) for connection in held)


@pytest.mark.parametrize("in_all, from_one", [(3, 9), (9, 3)])
def test_idle_connections_make_way_and_busy_ones_do_not(start_daemon, in_all, from_one):
    daemon = start_daemon("--max-connections", in_all, "--max-client-connections", from_one)
    upload = "POST /v1/solve HTTP/1.1\r\nContent-Length: 1\r\nExpect: 100-continue\r\n\r\n"
    busy = [raw_connection(daemon, upload) for _ in range(3)]
    assert all(connection.recv(100).startswith(b"HTTP/1.1 100") for connection in busy)
    with contextlib.ExitStack() as idle:
        held = [idle.enter_context(raw_connection(daemon, HEALTH[:length]))
                for length in (0, 10, -2) * 10]
        assert all(is_closed(connection) for connection in held[:-SPARE])
    for connection in busy:
        with connection:
            connection.sendall(b"{")
            assert connection.recv(100).startswith(b"HTTP/1.1 400")


@pytest.mark.parametrize("in_all, from_one", [(4, 9), (9, 4)])
def test_health_is_told_while_long_polls_hold_every_connection(start_daemon, in_all, from_one):
    daemon = start_daemon("--workers", "0", "--max-connections", in_all,
                          "--max-client-connections", from_one)
    job_id = daemon.submit(QUICK)
    poll = f"GET /v1/jobs/{job_id}?wait=120 HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with contextlib.ExitStack() as polls:
        for _ in range(2 * SPARE):
            polls.enter_context(raw_connection(daemon, poll))
            for path in ("/healthz", "/readyz", "/metrics"):
                daemon.get(path).expect(200)
        refusal = daemon.get("/v1/jobs")
        assert problem(refusal, 503, "too_many_connections") and refusal.headers["Retry-After"]
    wait_until(lambda: daemon.get("/v1/jobs").status == 200)


def test_connections_leave_descriptors_for_jobs(start_daemon):
    daemon = start_daemon("--workers", "1", launcher=["prlimit", "--nofile=128"])
    with contextlib.ExitStack() as idle:
        held = [idle.enter_context(raw_connection(daemon)) for _ in range(150)]
        assert all(is_closed(connection) for connection in held[:110])
        wait_until(lambda: psutil.Process(daemon.process.pid).num_fds() < 64)
        result_bytes(daemon, daemon.submit(QUICK))


@pytest.mark.parametrize("is_secure", [False, True])
def test_a_body_that_trickles_or_stops_gets_408(start_daemon, key_pair, is_secure):
    flags = ["--tls-cert", key_pair[0], "--tls-key", key_pair[1]]
    daemon = start_daemon("--idle-timeout", "1", *(flags if is_secure else []))

    def begin_upload():
        connection = raw_connection(daemon)
        if is_secure:
            tls = ssl.create_default_context(cafile=flags[1])
            tls.maximum_version = ssl.TLSVersion.TLSv1_2  # which sends nothing unasked
            connection = tls.wrap_socket(connection, server_hostname="127.0.0.1")
        connection.sendall(b"POST /v1/solve HTTP/1.1\r\nContent-Length: 1000\r\n\r\n{")
        return connection
    with begin_upload() as stopped, begin_upload() as trickling:
        while not select.select([trickling], [], [], 0.3)[0]:
            trickling.sendall(b" ")
        for connection in (stopped, trickling):
            problem(read_reply(connection), 408, "too_slow")
    wait_until(lambda: [line["status"] for line in daemon.events("request")] == [408, 408])


def test_head_gives_the_length_and_leaves_the_connection_sound(daemon):
    job_id = daemon.post("/v1/jobs?wait=60", ring(probes=[[0, 0]])).json()["id"]
    result = f"/v1/jobs/{job_id}/result"
    for path in [f"{result}?format={kind}" for kind in ("json", "npy", "vti", "png", "csv")] + [
            f"{result}?field=none", f"/v1/jobs/{job_id}", "/v1/jobs/none", "/"]:
        with raw_connection(daemon, f"HEAD {path} HTTP/1.1\r\nHost: localhost\r\n\r\n"
                            "GET /healthz HTTP/1.0\r\n\r\n") as connection:
            head, rest = connection.makefile("rb").read().split(b"\r\n\r\n", 1)
        assert rest.startswith(b"HTTP/1.1 200"), path
        assert f"Content-Length: {len(daemon.get(path).body)}".encode() in head, path


def in_two_streams(body):
    return gzip.compress(body[:1000]) + gzip.compress(body[1000:])


@pytest.mark.parametrize("encoding, compress", [
    ("gzip", gzip.compress), ("deflate", zlib.compress), ("GZIP", in_two_streams),
    (None, gzip.compress)])
def test_a_compressed_body_is_the_same_job(daemon, encoding, compress):
    job, files = ring(201, source={"file": "f"}), {"f": np.random.default_rng(1).random((201, 201))}
    body, content_type = request_body(job, files)
    headers = {"Content-Type": content_type, "Content-Encoding": encoding}
    job_id = daemon.request("POST", "/v1/jobs", compress(body), headers).expect(202).json()["id"]
    assert result_bytes(daemon, job_id) == daemon.post("/v1/solve?format=npy", job, files).body


def test_a_compressed_body_must_be_sound_and_within_the_limit(start_daemon):
    daemon = start_daemon("--max-body", "1M")
    text = json.dumps(QUICK).encode()
    sound = gzip.compress(text)

    def send(body, encoding="gzip"):
        return daemon.request("POST", "/v1/solve?format=npy", body, {"Content-Encoding": encoding})
    for broken in (text, b"", sound[:-1], sound + b"more", sound[:-8] + bytes(8)):
        problem(send(broken), 400, "malformed")
    assert "gzip or deflate" in problem(send(sound, "br"), 400)["detail"]
    assert send(gzip.compress(text.ljust(1 << 20))).body == solved_bytes(daemon, QUICK)
    refusal = problem(send(gzip.compress(text.ljust((1 << 20) + 1))), 413, "body_too_large")
    assert "expands" in refusal["detail"]
