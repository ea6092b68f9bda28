"""Runs the manual's commands against a real daemon, and follows its links.

A page's `sh` blocks run in order, in one shell and a scratch folder. A block marked title="NAME"
is saved under that name. An HTTP error fails a block unless it has the comment "# fails".
Commands that must not run here, such as those that install, go in `bash` blocks.
"""
import json
import os
import re
import shlex
import subprocess

import pytest

from daemons import BUILD, ROOT, clean_environment
from manual import blocks, prose

PAGES = sorted(str(path.relative_to(ROOT)) for pattern in ("README.md", "docs/*.md")
               for path in ROOT.glob(pattern))
DEFAULT_ADDRESS = re.compile(r"(localhost|127\.0\.0\.1):8080")


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def script(page):
    lines = ['curl() { command curl --silent --show-error $strict "$@"; }']
    for block in blocks(page):
        if block.title:
            lines.append(f"printf %s {shlex.quote(block.text)} > {shlex.quote(block.title)}")
        elif block.language == "sh":
            fails = "# fails" in block.text
            lines += [f"echo '{page}:{block.line}' >&2",
                      "set +e; strict=" if fails else "strict=--fail-with-body",
                      block.text, "set -e"]
    return "\n".join(lines)


def runs(page):
    return any(block.language == "sh" for block in blocks(page))


@pytest.mark.parametrize("page", filter(runs, PAGES))
def test_commands_run(page, start_daemon, tmp_path):
    address = f"127.0.0.1:{start_daemon().port}"
    for folder in ("api", "client", "core", "docker", "docs"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    (tmp_path / "build").symlink_to(BUILD)
    variables = {"PATH": f"{BUILD}:/usr/bin:{os.environ['PATH']}", "no_proxy": "*"}
    done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c",
                           DEFAULT_ADDRESS.sub(address, script(page))],
                          cwd=tmp_path, env={**clean_environment(), **variables}, timeout=600,
                          stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
    assert done.returncode == 0, f"{done.stdout[-1000:]}\n{done.stderr[-3000:]}"


def test_commands_that_do_not_run_are_well_formed():
    targets = set(re.findall(r"make ([a-z-]+)", subprocess.check_output(
        ["make", "help"], cwd=ROOT, text=True)))
    for block in (block for page in PAGES for block in blocks(page)):
        if block.language == "bash":
            subprocess.run(["bash", "-n"], input=block.text, text=True, check=True)
            assert set(re.findall(r"(?m)^(?:sudo )?make ([a-z][a-z-]*)", block.text)) <= targets


@pytest.mark.parametrize("page", PAGES)
def test_jobs_shown_are_solved(page, daemon):
    for block in blocks(page):
        is_whole_job = '"grid"' in block.text and '"boundary"' in block.text
        if block.language == "json" and is_whole_job and '"file"' not in block.text:
            assert "errors" in daemon.solve({**json.loads(block.text), "outputs": []})


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]*`", "", prose(ROOT / page))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", text):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in PAGES if page != "README.md" and f"({page})" not in readme] == []
