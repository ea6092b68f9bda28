"""A PostgreSQL that is frozen, read-only or strict, and the ways to give its password."""
import contextlib
import secrets
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from daemons import BUILD, clean_environment, wait_until
from workload import QUICK, problem, result_bytes, solved_bytes

pytestmark = pytest.mark.xdist_group("postgres")

SOON = 30  # seconds; without their deadlines these waits last two minutes, or for ever


def refusal(url, tmp_path, **variables):
    """What a daemon that must not start says."""
    done = subprocess.run([BUILD / "cfmd", "--port=0", "--lease=0.5", f"--data-dir={tmp_path}"],
                          env={**clean_environment(), "CFM_STORE": url, **variables}, timeout=60,
                          capture_output=True, text=True)
    assert done.returncode in (1, 2)
    return done.stderr


def timed(call, *arguments):
    started = time.monotonic()
    value = call(*arguments)
    assert time.monotonic() - started < SOON
    return value


@contextlib.contextmanager
def frozen(processes):
    def send(number):
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.send_signal(number)
    send(signal.SIGSTOP)
    try:
        yield
    finally:
        send(signal.SIGCONT)


def test_a_frozen_server_blocks_neither_requests_nor_sigterm(start_daemon, postgres):
    url = postgres.new_store()
    staying, leaving = (start_daemon(env={"CFM_STORE": url}) for _ in range(2))
    ended = staying.post("/v1/jobs?wait=60", QUICK).json()["id"]
    server = psutil.Process(postgres.process.pid)
    with frozen([server]), frozen(server.children()), ThreadPoolExecutor(10) as pool:
        leaving.process.terminate()
        replies = [pool.submit(timed, staying.get, path)
                   for path in ["/readyz", *[f"/v1/jobs/{ended}"] * 9]]
        for reply in replies:
            problem(reply.result(), 503, "store_unavailable")
        staying.get("/healthz").expect(200)
        assert leaving.process.wait(SOON) == 0
    wait_until(lambda: staying.get("/readyz").status == 200)
    assert result_bytes(staying, staying.submit(QUICK)) == result_bytes(staying, ended)


def test_a_statement_may_take_long_on_a_server_that_answers(start_daemon, postgres):
    url = postgres.new_store()
    daemon = start_daemon("--workers", "0", env={"CFM_STORE": url})
    with ThreadPoolExecutor(1) as pool:
        lock = pool.submit(postgres.psql, "BEGIN; LOCK cfm_chunks; SELECT pg_sleep(5); COMMIT", url)
        sleeping = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
        wait_until(lambda: postgres.psql(sleeping).stdout)
        daemon.submit(QUICK)
        assert not postgres.psql(sleeping).stdout, "the submission did not wait for the lock"
    assert lock.result().returncode == 0


def test_a_standby_is_passed_over_until_it_is_promoted(start_daemon, postgres):
    primary_url = postgres.new_database()
    with postgres.standby() as standby:
        primary = f"127.0.0.1:{postgres.port}"
        both = primary_url.replace(primary, f"127.0.0.1:{standby.port},{primary}")
        daemon = start_daemon(env={"CFM_STORE": both})
        job_id = daemon.submit(QUICK)
        expected = result_bytes(daemon, job_id)
        copy_url = primary_url.replace(primary, f"127.0.0.1:{standby.port}")
        wait_until(lambda: standby.psql("SELECT state FROM cfm_jobs", copy_url).stdout
                   == "succeeded\n")
        lax = start_daemon(env={"CFM_STORE": f"{copy_url}?target_session_attrs=any"})
        problem(lax.get("/readyz"), 503)
        postgres.crash()
        try:
            problem(daemon.get("/readyz"), 503)
            standby.psql("SELECT pg_promote()").check_returncode()
            wait_until(lambda: daemon.get("/readyz").status == lax.get("/readyz").status == 200)
            assert result_bytes(daemon, job_id) == expected
            assert result_bytes(daemon, daemon.submit(QUICK)) == expected
        finally:
            postgres.start()


def test_a_role_needs_to_own_nothing_once_the_tables_exist(start_daemon, postgres, tmp_path):
    owner_url, role = postgres.new_database(), f"runner_{secrets.token_hex(4)}"
    url = owner_url.replace("//cfm:", f"//{role}:")
    postgres.psql(f"CREATE ROLE {role} LOGIN PASSWORD '{postgres.password}';"
                  "REVOKE CREATE ON SCHEMA public FROM PUBLIC", owner_url).check_returncode()
    assert "have CREATE on their schema" in refusal(url, tmp_path)
    start_daemon(env={"CFM_STORE": owner_url}).stop()
    postgres.psql(f"GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {role}",
                  owner_url).check_returncode()
    daemon = start_daemon(env={"CFM_STORE": url})
    assert result_bytes(daemon, daemon.submit(QUICK)) == solved_bytes(daemon, QUICK)
    postgres.psql(f"REVOKE UPDATE ON cfm_jobs FROM {role}", owner_url).check_returncode()
    problem(daemon.get("/readyz"), 503)


@pytest.mark.parametrize("address", [
    "cfm:sesame/sesame@HOST/db", "localhost:PORT/sesame@HOST/db", "cfm:sesame@sesame@HOST/db",
    "cfm:sesame%zz@HOST/db", "localhost:sesame/sesame?user=sesame@HOST", "cfm:sesame/[sesame@HOST",
    "HOST?password=sesame@sesame", "HOST/db?password=sesame&sesame"])
def test_no_part_of_a_badly_written_password_is_repeated(postgres, tmp_path, address):
    address = address.replace("HOST", "127.0.0.1:PORT").replace("PORT", str(postgres.port))
    # Whatever libpq might take for the host, these keep it to the test's own server.
    said = refusal(f"postgresql://{address}", tmp_path, PGHOSTADDR="127.0.0.1",
                   PGPORT=str(postgres.port))
    assert "percent-encoded" in said and "sesame" not in said


def test_the_password_may_be_a_credential_from_systemd(start_daemon, postgres, tmp_path):
    url = postgres.new_store().replace(f":{postgres.password}", "")
    file = tmp_path / "pgpass"
    file.write_text(f"*:*:*:cfm:{postgres.password}\n")
    file.chmod(0o440)  # as its access list makes it look
    assert "LoadCredential" in refusal(url, tmp_path, PGPASSFILE=str(file))
    daemon = start_daemon(env={"CFM_STORE": url, "CREDENTIALS_DIRECTORY": str(tmp_path)})
    daemon.get("/readyz").expect(200)
