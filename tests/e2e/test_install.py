"""make install and make deb: what they ship, and that it works away from the checkout."""
import json
import math
import os
import re
import shlex
import shutil
import subprocess

import pytest

from daemons import BUILD, ROOT, Daemon, clean_environment
from manual import blocks

pytestmark = [
    pytest.mark.xdist_group("install"),
    pytest.mark.unsanitized("a sanitized build is not shipped"),
]

# Every library that a shipped file may link to, with its licence.
LICENCES = {
    "ld-linux-aarch64": "LGPL", "ld-linux-x86-64": "LGPL", "libc": "LGPL", "libm": "LGPL",
    "libmvec": "LGPL", "libmicrohttpd": "LGPL", "libgnutls": "LGPL", "libsuperlu": "BSD",
    "libopenblas": "BSD", "libjansson": "MIT", "libsqlite3": "public domain",
    "libpq": "PostgreSQL", "libpng16": "libpng",
    "libz": "zlib", "libxxhash": "BSD",
}
# GPL libraries that a numerical or database library can bring in behind it.
GPL = re.compile(r"lib(fftw|gsl|readline|gdbm|umfpack|cholmod|spqr|matheval|mysqlclient)")


def run(*command, cwd=None, **variables):
    done = subprocess.run([str(word) for word in command], cwd=cwd, text=True, timeout=600,
                          env={**clean_environment(), **variables}, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def make(*arguments):
    return run("make", f"BUILD={os.path.relpath(BUILD, ROOT)}", "NO_INSTALL=1", *arguments,
               cwd=ROOT)


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def assert_solves_the_main_job(prefix, folder):
    job = prefix / "share/doc/cfm/examples/sampled-ring.json"
    installed = Daemon(folder, launcher=["env", f"--chdir={folder}"])
    installed.command[2] = prefix / "bin/cfmd"
    try:
        served = installed.start().solve(job.read_bytes())
        assert b"<html" in installed.get("/").expect(200).body
    finally:
        installed.stop()
    local = json.loads(run(prefix / "bin/cfm", "solve", job, "--json", cwd=folder))
    assert 0 < served["errors"]["linf"] < 1e-6
    assert local["errors"] == served["errors"]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    make("install", f"PREFIX={folder}")
    return folder


def test_installed_programs_solve_the_main_job(prefix, tmp_path):
    assert_solves_the_main_job(prefix, tmp_path)


@pytest.mark.parametrize("kind", ["shared", "static"])
def test_c_program_builds_with_pkg_config(prefix, tmp_path, kind):
    [program] = [block for block in blocks("docs/clients.md") if block.title == "ring.c"]
    (tmp_path / "ring.c").write_text(program.text)
    flags = run("pkg-config", "--cflags", "--libs", f"--{kind}", "cfm",
                PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig"))
    if kind == "static":
        flags = flags.replace("-lcfm", "-l:libcfm.a")
    run("cc", "-std=c11", "-Wall", "-Werror", "ring.c", *shlex.split(flags), cwd=tmp_path)
    printed = run(tmp_path / "a.out", LD_LIBRARY_PATH=str(prefix / "lib"))
    assert float(printed) == pytest.approx(1 + math.log(1.5), abs=1e-5)
    assert ("[libcfm.so.0]" in run("readelf", "-d", tmp_path / "a.out")) == (kind == "shared")


@pytest.mark.parametrize("library, table", [("libcfm.so", "--dynamic"), ("libcfm.a", "-g")])
def test_library_exports_the_header_and_nothing_else(prefix, library, table):
    header = (prefix / "include/cfm.h").read_text()
    declared = set(re.findall(r"^CFM_EXPORT [^(]*?(\w+)\(", header, re.MULTILINE))
    symbols = run("nm", table, "--defined-only", prefix / "lib" / library)
    assert set(re.findall(r"^\w+ \w (\S+)$", symbols, re.MULTILINE)) == declared


@pytest.mark.parametrize("shipped", ["bin/cfmd", "bin/cfm", "lib/libcfm.so"])
def test_nothing_links_to_a_gpl_library(prefix, shipped):
    section = run("readelf", "-d", prefix / shipped)
    assert set(re.findall(r"\(NEEDED\).*\[(.*)\.so", section)) <= set(LICENCES)
    assert not GPL.search(run("ldd", prefix / shipped))


def test_destdir_stages_and_uninstall_removes(prefix, tmp_path):
    stage = tmp_path / "a stage"
    make("install", f"DESTDIR={stage}", "PREFIX=/opt/cfm")
    assert files_under(stage) == {f"opt/cfm/{name}" for name in files_under(prefix)}
    assert "prefix=/opt/cfm\n" in (stage / "opt/cfm/lib/pkgconfig/cfm.pc").read_text()
    make("uninstall", f"DESTDIR={stage}", "PREFIX=/opt/cfm")
    assert not files_under(stage)


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="needs Debian's dpkg-dev")
def test_package_solves_the_main_job(tmp_path):
    make("deb")
    package = max(BUILD.glob("cfm_*.deb"), key=os.path.getmtime)
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert "libopenblas0-pthread" in depends and "libsuperlu" in depends and "libcurl4" in depends
    unit = (tmp_path / "root/lib/systemd/system/cfmd.service").read_text()
    assert "\nExecStart=/usr/bin/cfmd\n" in unit
    assert_solves_the_main_job(tmp_path / "root/usr", tmp_path)


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("dpkg"), reason="needs root on Debian")
def test_the_images_files_reach_a_server_over_https(start_daemon, tmp_path, key_pair):
    root, (certificate, key) = tmp_path / "root", key_pair
    run("docker/gather-root", root, BUILD / "cfmd", BUILD / "cfm", cwd=ROOT)
    assert all((root / "usr/share/doc" / name / "copyright").exists()
               for name in ("ca-certificates", "libc6", "libopenblas0-pthread", "zlib1g"))
    bundle = root / "etc/ssl/certs/ca-certificates.crt"
    assert bundle.read_text().count("BEGIN CERTIFICATE") > 50
    bundle.write_text(bundle.read_text() + certificate.read_text())
    port = start_daemon("--tls-cert", certificate, "--tls-key", key).port
    listed = run("chroot", root, "/usr/bin/cfm", "list", "--json",
                 f"--server=https://127.0.0.1:{port}")
    assert json.loads(listed)["jobs"] == []
    assert run("chroot", root, "/usr/bin/cfmd", "--version").startswith("cfmd ")


def test_demo_prints_the_error_norms():
    printed = make("demo")
    assert '"superlu"' in printed
    assert 0 < float(re.search(r'"linf": ([^,]+)', printed)[1]) < 1e-6


@pytest.mark.skipif(not shutil.which("apt-get"), reason="needs apt")
def test_no_install_only_names_the_missing_packages(tmp_path):
    script = shutil.copy(ROOT / ".packages/install", tmp_path)
    (tmp_path / "list.txt").write_text("# A comment.\ndpkg\ncfm-absent | dpkg\ncfm-wanted\n")
    said = run("sh", "-c", '"$0" list 2>&1', script, NO_INSTALL="1")
    assert said.endswith("stay missing: cfm-wanted\n")
