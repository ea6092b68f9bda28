"""Runs the programs of docs/clients.md as they are printed."""
import math
import os
import re
import subprocess
import sys

import pytest
from daemons import BUILD, ROOT, clean_environment

PAGE = (ROOT / "docs/clients.md").read_text()
FILES = dict(re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', PAGE, re.MULTILINE | re.DOTALL))
SANITIZERS = "-fsanitize=address,undefined" if os.environ.get("CFM_SANITIZED") else ""
COMMANDS = {
    "ring.py": f'PYTHONPATH="$ROOT/client/python" {sys.executable} -W error ring.py',
    "ring.sh": "sh -e ring.sh",
    "ring.mjs": "node --no-warnings ring.mjs",
    "ring.m": "octave-cli --norc --no-history --quiet ring.m",
    "ring.c": f'cc -std=c11 -Wall -Wextra -Werror {SANITIZERS} -I"$ROOT/core" ring.c '
              '-L"$BUILD" -lcfm && LD_LIBRARY_PATH="$BUILD" ./a.out',
}


def test_every_program_has_a_command():
    assert set(FILES) == {*COMMANDS, "ring.json"}


@pytest.mark.parametrize("name", COMMANDS)
def test_program_prints_the_known_value(daemon, tmp_path, name):
    for title, text in FILES.items():
        (tmp_path / title).write_text(text.replace("127.0.0.1:8080", f"127.0.0.1:{daemon.port}"))
    done = subprocess.run(COMMANDS[name], shell=True, cwd=tmp_path, capture_output=True, text=True,
                          env={**clean_environment(), "ROOT": str(ROOT), "BUILD": str(BUILD)})
    assert done.returncode == 0, done.stderr
    printed = re.search(r'(?:^|"value": ?)([\d.]+)', done.stdout)[1]
    assert float(printed) == pytest.approx(1 + math.log(1.5), abs=1e-5)
